"""One page that holds everything, and asks the network for nothing."""

from collections.abc import Mapping

from llm_judge_lsm.analysis.contest import Contest, factors
from llm_judge_lsm.core.fit import Fit, Unanswered
from llm_judge_lsm.views.text.next_step import Spell

from . import sections
from .blocks import Page, asset, rendered, with_vega
from .board import Board
from .cards import Items

ITEMS_SHOWN, ORDERS_SHOWN = 15, 3


def document(boards: Mapping[str, Board | Unanswered], title: str, spell: Spell) -> str:
    answered = [board for board in boards.values() if isinstance(board, Board)]
    if len(boards) == 1:
        pages, scope, warnings = _parts(answered[0]), answered[0].scope, next(iter(answered[0].shown.values())).warnings
    else:
        pages, scope, warnings = _criteria(boards), "", []
    fits = [fit for board in answered for fit in board.fits.values()]
    if len(fits) == len(answered) and not all(fit.corrected for fit in fits):  # one run, which still needs labels
        next(iter(pages.values())).extend(sections.next_up(fits, spell).blocks)
    return rendered(
        "report.html",
        **{"title": title, "scope": scope, "pages": pages, "warnings": warnings},
        style=asset("page.css") + asset("report.css"),
        script=with_vega(asset("report.js")).replace("</script", "<\\/script").replace("<!--", "<\\!--"),
    )


def _criteria(boards: Mapping[str, Board | Unanswered]) -> dict[str, Page]:
    """Their table, and then each as one part."""
    lines, pages = dict[str, Fit | Unanswered](), dict[str, Page]()
    for name, board in boards.items():
        if isinstance(board, Unanswered):
            lines[name] = board
            continue
        fits = board.alone if board.systems and board.alone else board.shown
        lines |= {name if len(fits) == 1 else f"{name}: {run}": fit for run, fit in fits.items()}
        pages[name] = Page([block for part in _parts(board).values() for block in part.blocks])
        pages[name].add("remark", board.scope)
    return {f"All {len(boards)} criteria": sections.criteria_page(lines)} | pages


def _parts(board: Board) -> dict[str, Page]:
    pages = {"Outcome": board.outcome()}
    for name, fit in board.shown.items():
        own = f": {name}" * (len(board.shown) > 1)
        pages |= {
            f"Compare{own}": _compare(fit),
            f"Checks{own}": sections.checks(fit),
            f"Items{own}": _cards(board.items(name)),
        }
    return pages


def _compare(fit: Fit) -> Page:
    if not fit.corrected:
        return sections.settings(fit)
    page, varied = Page(), factors(fit.tally.judges)
    for contest in (Contest(fit, by) for by in varied):
        if len(contest.entrants) < len(fit.tally.judges):
            page.extend(sections.compare(contest).blocks)
    contest = Contest(fit, varied[0] if len(varied) == 1 and not page.blocks else None)
    for part in (sections.compare(contest), sections.details(fit, contest), sections.settings(fit)):
        page.extend(part.blocks)
    return page


def _cards(items: Items) -> Page:
    page = Page()
    for order in items.orders[: ORDERS_SHOWN if items.pairs else 1]:
        rows = items.rows(order)
        heading = order if order == items.orders[0] else f"{order} on {len(rows):,}"
        page.add("cards", [items.card(row, order) for row in rows[:ITEMS_SHOWN]], heading)
    return page
