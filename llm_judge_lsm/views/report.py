"""One page that holds everything, and asks the network for nothing."""

from .._files import PathLike, atomic
from ..results import sentences
from ..results.comparison import factors
from . import sections
from .items import DOUBTFUL
from .page import Page, asset, rendered, with_vega

ITEMS_SHOWN, ORDERS_SHOWN = 15, 3


def write(board: sections.Board, path: PathLike, title: str) -> None:
    shown = [sections.TOGETHER] if sections.TOGETHER in board.results else list(board.results)
    pages = {"Outcome": board.outcome()}
    for name in shown:
        result, own = board.results[name], f": {name}" * (len(shown) > 1)
        compare = Page()
        for by in factors(result.judges):
            if len((contest := result._contest(by)).entrants) < len(result.judges):
                compare.extend(sections.compare(contest).blocks)
        varied = factors(result.judges)
        contest = result._contest(varied[0] if len(varied) == 1 and not compare.blocks else None)
        for part in (sections.compare(contest), sections.details(result, contest), sections.settings(result)):
            compare.extend(part.blocks)
        items, cards = board.items(name), Page()
        for order in items.orders[: ORDERS_SHOWN if items.pairs else 1]:
            rows = items.rows(order)
            heading = order if order == DOUBTFUL else f"{order} on {len(rows):,}"
            cards.add("cards", [items.card(row, order) for row in rows[:ITEMS_SHOWN]], heading)
        pages |= {f"Compare{own}": compare, f"Checks{own}": sections.checks(result), f"Items{own}": cards}
    first = board.results[shown[0]]
    page = rendered(
        "report.html",
        **{"title": title, "scope": f"{sentences.scope(first) * (len(shown) == 1)} {board.remark}", "pages": pages},
        **{"warnings": first.warnings, "style": asset("page.css") + asset("report.css")},
        script=with_vega("report.js").replace("</script", "<\\/script").replace("<!--", "<\\!--"),
    )
    with atomic(path) as stream:
        stream.write(page.encode())
