"""One page that holds everything, and asks the network for nothing."""

from llm_judge_lsm.analysis.contest import Contest, factors
from llm_judge_lsm.analysis.figures.judges import judge_table
from llm_judge_lsm.basics.writing import PathLike, atomic
from llm_judge_lsm.views.text import sentences

from . import sections
from .blocks import Page, asset, rendered, with_vega
from .board import TOGETHER, Board
from .cards import DOUBTFUL

ITEMS_SHOWN, ORDERS_SHOWN = 15, 3


def write_document(board: Board, path: PathLike, title: str) -> None:
    shown = [TOGETHER] if TOGETHER in board.fits else list(board.fits)
    pages = {"Outcome": board.outcome()}
    for name in shown:
        fit, own = board.fits[name], f": {name}" * (len(shown) > 1)
        compare = Page()
        for by in factors(judge_table(fit)):
            if len((contest := Contest(fit, by)).entrants) < len(judge_table(fit)):
                compare.extend(sections.compare(contest).blocks)
        varied = factors(judge_table(fit))
        contest = Contest(fit, varied[0] if len(varied) == 1 and not compare.blocks else None)
        for part in (sections.compare(contest), sections.details(fit, contest), sections.settings(fit)):
            compare.extend(part.blocks)
        items, cards = board.items(name), Page()
        for order in items.orders[: ORDERS_SHOWN if items.pairs else 1]:
            rows = items.rows(order)
            heading = order if order == DOUBTFUL else f"{order} on {len(rows):,}"
            cards.add("cards", [items.card(row, order) for row in rows[:ITEMS_SHOWN]], heading)
        pages |= {f"Compare{own}": compare, f"Checks{own}": sections.checks(fit), f"Items{own}": cards}
    first = board.fits[shown[0]]
    page = rendered(
        "report.html",
        **{"title": title, "scope": f"{sentences.scope(first) * (len(shown) == 1)} {board.remark}", "pages": pages},
        **{"warnings": first.warnings, "style": asset("page.css") + asset("report.css")},
        script=with_vega(asset("report.js")).replace("</script", "<\\/script").replace("<!--", "<\\!--"),
    )
    with atomic(path) as stream:
        stream.write(page.encode())
