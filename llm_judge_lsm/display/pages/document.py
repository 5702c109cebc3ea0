"""Pages that need neither Python nor a network: the report, and a result as it shows in a notebook."""

from collections.abc import Callable, Sequence
from datetime import date
from functools import partial
from itertools import islice

from llm_judge_lsm.analysis.contest import Contest, factors
from llm_judge_lsm.analysis.mistakes import Mistakes, best_judge, natural_rival, slicings
from llm_judge_lsm.analysis.systems import rivals_in
from llm_judge_lsm.core.fit import Criteria, Fit
from llm_judge_lsm.core.version import __version__
from llm_judge_lsm.display.charts import judge_charts
from llm_judge_lsm.display.text import sentences
from llm_judge_lsm.display.text.next_step import Spell, in_python

from . import board as contents
from . import headline, views
from .blocks import Page, asset, page_script, rendered
from .board import Board, Boards, lines_of
from .cards import Items
from .mistakes_view import ALL, NOTHING_TO_GO_BY, MistakesView

ITEMS_SHOWN, ORDERS_SHOWN, SLICES_SHOWN = 15, 3, 2


def document(boards: Boards, title: str, files: Sequence[str], spell: Spell, reword: Callable[[str], str]) -> str:
    answered = {name: board for name, board in boards.items() if isinstance(board, Board)}
    if len(boards) == 1:
        pages = _parts(next(iter(answered.values())), spell)
    else:
        pages = {f"All {len(boards)} criteria": headline.of_criteria(lines_of(boards)[0], spell)}
        pages |= {name: _as_one(_parts(board, spell)) for name, board in answered.items()}
    pages = {name: page.reworded(reword) for name, page in pages.items()}
    return rendered(
        "report.html",
        **{"title": title, "files": files, "date": date.today().isoformat(), "version": __version__, "pages": pages},
        style=asset("page.css") + asset("document.css"),
        script=page_script().replace("</script", "<\\/script").replace("<!--", "<\\!--"),
    )


def _as_one(parts: dict[str, Page]) -> Page:
    """The summary, with the rest folded."""
    (_, page), *rest = parts.items()
    for name, part in rest:
        page.fold(name, part)
    return page


def _parts(board: Board, spell: Spell) -> dict[str, Page]:
    pages = {}
    for name, fit in board.shown.items():
        own = f": {name}" * (len(board.shown) > 1)
        pages[f"Summary{own}"] = headline.of_a_fit(fit, spell, len(board.fits) == 1).add("remark", board.scope(name))
        for view in contents.views_of(fit):
            pages[f"{view}{own}"] = _items(board.items(name)) if view == contents.ITEMS else PARTS[view](fit)
    return pages


def _judges(fit: Fit) -> Page:
    if not fit.corrected or len(fit.tally.judges) == 1:
        return views.judge_tables(fit)
    page, varied = Page(), factors(fit.tally.judges)
    for contest in (Contest(fit, by) for by in varied):
        if len(contest.entrants) < len(fit.tally.judges):
            page.extend(views.compare_judges(contest))
    contest = Contest(fit, varied[0] if len(varied) == 1 and not page.blocks else None)
    return page.extend(
        views.compare_judges(contest), views.judge_details(contest), views.judge_settings(fit), views.judge_tables(fit)
    )


def _mistakes(fit: Fit) -> Page:
    if not contents.has_mistakes(fit):
        return Page().add("answer", NOTHING_TO_GO_BY)
    tally, judge = fit.tally, best_judge(fit)
    view = MistakesView(Mistakes(tally, judge, contents.has_gold(fit), natural_rival(tally.judges, judge)), False)
    page = view.counts()
    for column, slices in islice(slicings(tally).items(), SLICES_SHOWN):
        page.extend(view.slices(column, slices()))
    for group in (name for name in (ALL, "fixed", "broke") if name in view.groups):
        rows = view.rows(group)
        cut = f", of which the worst {ITEMS_SHOWN}" if len(rows) > ITEMS_SHOWN else ""
        title = f"{view.groups[group]}: {len(rows):,}{cut}"
        cards = view.cards(rows[:ITEMS_SHOWN])
        page = page.add("cards", cards, title) if group == ALL else page.fold(title, Page().add("cards", cards))
    return page


def _items(items: Items) -> Page:
    page = Page()
    for order in items.orders[: ORDERS_SHOWN if items.pairs else 1]:
        rows = items.rows(order)
        heading = order if order == items.orders[0] else f"{order} on {len(rows):,}"
        page.add("cards", items.cards(rows[:ITEMS_SHOWN], order), heading)
    return page


PARTS: dict[str, Callable[[Fit], Page]] = {
    contents.LEADERBOARD: views.leaderboard,
    contents.MISTAKES: _mistakes,
    contents.JUDGES: _judges,
    contents.SCORES: views.scores,
    contents.PEOPLE: views.people,
    contents.OUTCOME: views.outcome,
    contents.CHECKS: views.checks,
}


def display_html(fit: Fit) -> str:
    page = headline.of_a_fit(fit, in_python)
    if rivals_in(fit):
        page.extend(views.leaderboard(fit))
    if fit.corrected and len(fit.tally.judges) > 1:
        page.chart(partial(judge_charts.ranking, Contest(fit)), "Error by judge", wide=True)
        page.add("table", sentences.judge_rows(fit), caption=sentences.judge_key(fit))
        page.add("notes", sentences.winners(fit), "Which is best")
    page.add("remark", sentences.scope(fit))
    return page.fold(f"Notes, and the method {fit.method}", Page().add("notes", fit.notes)).styled


def overview_html(criteria: Criteria) -> str:
    return headline.of_criteria(criteria, partial(in_python, handle="overview")).styled
