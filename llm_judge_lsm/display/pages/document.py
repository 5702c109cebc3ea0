"""Pages that need neither Python nor a network: the report, its brief, and a result as it shows in a notebook."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date
from functools import partial
from itertools import chain, islice

from llm_judge_lsm.analysis.contest import Contest, factors
from llm_judge_lsm.analysis.mistakes import slicings, usual_mistakes
from llm_judge_lsm.analysis.systems import rivals_in
from llm_judge_lsm.core.fit import Criteria, Fit
from llm_judge_lsm.core.version import __version__
from llm_judge_lsm.display.charts import judge_charts
from llm_judge_lsm.display.text import judging, sentences
from llm_judge_lsm.display.text.next_step import Spell, in_python

from . import headline, views
from .blocks import Page, Reword, asset, rendered
from .board import (
    CHECKS,
    ITEMS,
    JUDGES,
    LEADERBOARD,
    MISTAKES,
    OUTCOME,
    PEOPLE,
    PROMPTS,
    SCORES,
    Board,
    Boards,
    as_first_shown,
    criteria_lines,
    has_mistakes,
    views_of,
)
from .change import below_a_lead
from .folders import Folders
from .items import Items
from .mistakes_view import ALL, NOTHING_TO_GO_BY, MistakesView
from .script import page_script

FILES_NAMED = 5
ITEMS_SHOWN = 15
ORDERS_SHOWN = 3
SLICINGS_SHOWN = 2


def report_html(
    boards: Boards, leads: Mapping[str, Page], title: str, sources: Sequence[str], spell: Spell, reword: Reword
) -> str:
    """One criterion has a section for each view. Several have their table, and then a section each."""
    answered = {criterion: board for criterion, board in boards.items() if isinstance(board, Board)}
    if len(boards) == 1:
        sections = _sections(next(iter(answered.values())), spell)
    else:
        lines, _ = criteria_lines(boards)
        sections = {f"All {len(boards)} criteria": headline.of_criteria(lines, spell)}
        for criterion, board in answered.items():
            sections[criterion] = _folded_under_the_summary(_sections(board, spell))
    if leads:
        first, *_ = sections
        sections = {name: page.without("command") for name, page in sections.items()}
        sections[first] = below_a_lead(sections[first], boards)
    pages = {name: page.reworded(reword) for name, page in {**leads, **sections}.items()}
    return _to_send(pages, title, sources, brief=False)


def brief_html(page: Page, title: str, sources: Sequence[str]) -> str:
    return _to_send({"": page}, title, sources, brief=True)


def _to_send(pages: Mapping[str, Page], title: str, sources: Sequence[str], brief: bool) -> str:
    """With no folder of the sender's, and with charts that need no script. A brief has none."""
    folders = Folders(sources, chain(pages, *(page.own_texts for page in pages.values())))
    sections = {
        folders.removed_from(name): page.retold(folders.removed_from).drawn(for_a_script=not brief).html
        for name, page in pages.items()
    }
    files = [folders.name_of(source) for source in sources]
    if files[FILES_NAMED + 1 :]:
        files[FILES_NAMED:] = [f"and {len(files) - FILES_NAMED:,} more"]
    return rendered(
        "report.html",
        brief=brief,
        title=title,
        files=[name for name in files if name.strip(".")],
        date=date.today().isoformat(),
        version=__version__,
        sections=sections,
        style=asset("page.css") + asset("document.css"),
        script="" if brief else page_script().replace("</script", "<\\/script").replace("<!--", "<\\!--"),
    )


def display_html(fit: Fit) -> str:
    fit = as_first_shown(fit)
    page = headline.of_a_fit(fit, in_python)
    if rivals_in(fit):
        page.extend(views.leaderboard(fit))
    if fit.corrected and len(fit.tally.judges) > 1:
        page.chart(judge_charts.ranking(Contest(fit)), "Error by judge", wide=True)
        page.add("table", judging.judge_rows(fit), caption=judging.judge_key(fit))
        page.add("notes", judging.winners(fit), "Which is best")
    page.add("remark", sentences.scope(fit))
    page.fold(f"Notes, and the method {fit.method}", Page().add("notes", fit.notes))
    return page.still_html


def overview_html(criteria: Criteria) -> str:
    return headline.of_criteria(criteria, partial(in_python, handle="overview")).still_html


def _sections(board: Board, spell: Spell) -> dict[str, Page]:
    sections = {}
    for run, fitted in board.main_fits.items():
        fit = as_first_shown(fitted)
        of_run = f": {run}" if len(board.main_fits) > 1 else ""
        summary = headline.of_a_fit(fit, spell, one_run=len(board.fits) == 1)
        sections[f"Summary{of_run}"] = summary.add("remark", board.scope(fit))
        for view in views_of(fit):
            sections[f"{view}{of_run}"] = _items(Items(fit)) if view == ITEMS else SECTIONS[view](fit)
    return sections


def _folded_under_the_summary(sections: dict[str, Page]) -> Page:
    (_, summary), *others = sections.items()
    for title, section in others:
        summary.fold(title, section)
    return summary


def _judges(fit: Fit) -> Page:
    """Each setting that several judges share is compared first, and then the judges themselves."""
    judges = fit.tally.judges
    if not fit.corrected or len(judges) == 1:
        return views.judge_tables(fit)
    page = Page()
    settings = factors(judges)
    for setting in settings:
        contest = Contest(fit, setting)
        if len(contest.entrants) < len(judges):
            page.extend(views.compare_judges(contest))
    one_setting_names_them = len(settings) == 1 and not page.blocks
    contest = Contest(fit, settings[0] if one_setting_names_them else None)
    return page.extend(
        views.compare_judges(contest), views.judge_details(contest), views.judge_settings(fit), views.judge_tables(fit)
    )


def _mistakes(fit: Fit) -> Page:
    if not has_mistakes(fit):
        return Page().add("answer", NOTHING_TO_GO_BY)
    view = MistakesView(fit, usual_mistakes(fit), clickable=False)
    page = view.counts()
    for column, slicing in islice(slicings(fit.tally).items(), SLICINGS_SHOWN):
        page.extend(view.slices(column, slicing()))
    for group in (ALL, "fixed", "broke"):
        if group not in view.groups:
            continue
        rows = view.rows(group)
        title = f"{view.groups[group]}: {len(rows):,}"
        if len(rows) > ITEMS_SHOWN:
            title += f", of which the worst {ITEMS_SHOWN}"
        cards = view.cards(rows[:ITEMS_SHOWN])
        if group == ALL:
            page.add("cards", cards, title)
        else:
            page.fold(title, Page().add("cards", cards))
    return page


def _items(items: Items) -> Page:
    page = Page()
    orders = items.orders[:ORDERS_SHOWN] if items.run_pairs else items.orders[:1]
    for order in orders:
        rows = items.rows(order)
        title = order if order == orders[0] else f"{order} on {len(rows):,}"
        page.add("cards", items.cards(rows[:ITEMS_SHOWN], order), title)
    return page


SECTIONS: dict[str, Callable[[Fit], Page]] = {
    LEADERBOARD: views.leaderboard,
    MISTAKES: _mistakes,
    JUDGES: _judges,
    PROMPTS: views.prompts,
    SCORES: views.scores,
    PEOPLE: views.people,
    OUTCOME: views.outcome,
    CHECKS: views.checks,
}
