"""What `choose` prints."""

import math

from llm_judge_lsm.analysis.ways import Ways
from llm_judge_lsm.core.asking import WayOfAsking
from llm_judge_lsm.core.findings import warnings_in
from llm_judge_lsm.core.words import (
    aligned,
    bullets,
    dollars,
    paragraphs,
    percent_range,
    quote,
    signed_range,
    wrap,
)

from . import sentences
from .readings import doubts_text

MOST_ROWS = 8


def in_words(way: WayOfAsking) -> str:
    first, *others = (f'"{name}"' for name in way.judges)
    if not others:
        return f"{first} alone"
    if way.checks is None:
        return f"{first} and {others[0]}, with {others[1]} where they differ"
    return f"{first}, with {others[0]} to check its {('fails', 'passes')[way.checks]}"


def choice_text(ways: Ways) -> str:
    fit, error, chosen = ways.fit, ways.error, ways.table.iloc[ways.chosen]
    measure = "balanced error" if ways.goal.cost_ratio is None else "error, with each mistake at its cost,"
    price = "" if math.isnan(chosen["cost"]) else f", at {dollars(1000 * chosen['cost'])} for 1,000 items"
    answer = [
        f"Ask {in_words(ways.way)}.",
        f"Its {measure} is {percent_range(error.value, error.low, error.high)}.",
        f"That allows for its having been chosen from {len(ways.all):,} ways." if len(ways.all) > 1 else "",
        f"It makes {chosen['calls']:.1f} calls an item{price}.",
    ]
    warnings = [text for text in (*fit.warnings, *warnings_in(ways.findings)) if text not in fit.doubts]
    return paragraphs(
        doubts_text(fit.doubts),
        wrap(" ".join(filter(None, answer))),
        _beside_one_judge(ways),
        _frontier(ways),
        wrap(sentences.scope(fit)),
        bullets("Warnings", warnings),
    )


def _beside_one_judge(ways: Ways) -> str | None:
    other = ways.like if ways.goal.is_to_save and ways.goal.max_error is None else ways.best_alone
    if other == ways.chosen:
        return None
    gap, cost = ways.against(other), ways.table["cost"]
    text = f"Against {quote(ways.all[other].judges[0])} alone, the error changes by "
    text += signed_range(gap.value, gap.low, gap.high)
    text += f", for {cost[ways.chosen] / cost[other]:.0%} of the cost." if cost[other] > 0 else "."
    return wrap(f"{text} The labels so far do not settle which errs less." if gap.low < 0 < gap.high else text)


def _frontier(ways: Ways) -> str | None:
    """Names are long, so the table goes by number."""
    shown = list(dict.fromkeys([*ways.frontier[-MOST_ROWS:], ways.chosen]))
    table = ways.table.iloc[shown].sort_values(["cost", "calls"])
    if len(table) < 2:
        return None
    rows, key = [["way", "error", "calls", "1,000 items", ""]], []
    for number, row in enumerate(table.itertuples(), start=1):
        error = percent_range(row.error, row.error_low, row.error_high)
        cost = "unknown" if math.isnan(row.cost) else dollars(1000 * row.cost)
        rows.append([str(number), error, f"{row.calls:.1f}", cost, "chosen" if row.chosen else ""])
        key.append(wrap(in_words(ways.all[row.Index]), f"  {number}: ", "     "))
    return "\n".join(["The least error at each cost", aligned(rows), *key])
