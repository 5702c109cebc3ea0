"""What `read`, `compare` and `plan` print."""

import pandas as pd

from llm_judge_lsm import answers
from llm_judge_lsm.analysis.planning import Purchases
from llm_judge_lsm.core.doubts import Doubt
from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.core.words import (
    WIDTH,
    aligned,
    bullets,
    chance,
    count,
    dollars,
    indented,
    listing,
    paragraphs,
    percent,
    percent_range,
    shorten,
    wrap,
)

from . import sentences
from .readings import doubts_text

FIRST_ROWS = 5
WIDEST_CELL = 24
LISTED_COLUMNS = {"judge": "Judges", "criterion": "Criteria", "system": "Systems"}


def reading_text(table: pd.DataFrame) -> str:
    """What the command `read` prints about a verdict table."""
    lines = [wrap(f"{counts_text(table)}.")]
    for column, title in LISTED_COLUMNS.items():
        names = table[column].dropna().unique() if column in table else []
        if len(names):
            lines.append(wrap(f"{title} ({len(names):,}): {listing(names, 8)}", rest="  "))
    doubts = [text for text in table.attrs["warnings"] if isinstance(text, Doubt)]
    warnings = [text for text in table.attrs["warnings"] if text not in doubts]
    return paragraphs(
        doubts_text(doubts), "\n".join(lines), bullets("Warnings", warnings), bullets("Notes", table.attrs["notes"])
    )


def counts_text(table: pd.DataFrame) -> str:
    text = f"{count(len(table), 'verdict')} on {count(table['item'].nunique(), 'item')}"
    coding = table.attrs["coding"]
    if coding and answers.from_stored(coding).binary:
        text += f", {table['verdict'].sum():,.0f} positive"
    labels = 0
    if "gold" in table:
        labels = table.drop_duplicates(list(table.filter(["item", "criterion"])))["gold"].count()
    return f"{text}, {table['verdict'].isna().sum():,} missing, with {count(labels, 'gold label')}"


def first_rows_text(table: pd.DataFrame) -> str:
    """The head of the table, with as many columns as fit, and the names of the others."""
    head = table.head(FIRST_ROWS).astype(object)
    lines = [""] * (1 + len(head))
    for position, name in enumerate(table.columns):
        cells = [_on_one_line(cell) for cell in [str(name), *head[name]]]
        width = max(map(len, cells))
        if len(lines[0]) + 2 + width > WIDTH:
            lines.append(indented(f"And the columns {listing(table.columns[position:], 12)}."))
            break
        lines = [f"{line}  {cell.ljust(width)}" for line, cell in zip(lines, cells, strict=True)]
    return "\n".join(line.rstrip() for line in lines)


def _on_one_line(cell: object) -> str:
    if pd.isna(cell):
        return ""
    text = f"{cell:g}" if isinstance(cell, float) else str(cell)
    return shorten(" ".join(text.split()), WIDEST_CELL)


def comparison_text(fit: Fit, answer: str, ranking: pd.DataFrame, of_systems: bool) -> str:
    """Systems are ranked by their outcome, and judges by their error."""
    figure, chance_of = "error", "chance it errs least"
    if of_systems:
        figure = "estimate" if fit.corrected else "uncorrected"
        chance_of = sentences.chance_of_first(fit, by_verdicts=not fit.corrected)
    show = fit.kind.show_range if of_systems else percent_range
    rows = [[str(ranking.index.name), figure, chance_of]]
    for row in ranking.itertuples():
        rows.append([shorten(row.Index, 60), show(row.value, row.low, row.high), chance(row.p_best)])
    return paragraphs(
        doubts_text(fit.doubts),
        wrap(answer),
        aligned(rows),
        wrap(sentences.scope(fit)),
        bullets("Warnings", [text for text in fit.warnings if text not in fit.doubts]),
        bullets(f"Method: {fit.method}", fit.notes),
    )


def plan_text(plan: Purchases) -> str:
    outcome = "positive rate" if plan.pilot.kind.binary else "class shares"
    rows = [["buy", outcome, "error rates", "labels right", "cost"]]
    for row in plan.options.itertuples():
        widths = [f"{100 * row.width:.1f}", f"{100 * row.error_width:.1f}"]
        rows.append([row.Index, *widths, percent(row.accuracy), dollars(row.cost)])
    price_is_logged = plan.verdict_price is None and "cost" in plan.pilot.tally.judges
    verdict_price = "as logged" if price_is_logged else dollars(plan.verdict_prices[0])
    return paragraphs(
        doubts_text(plan.pilot.doubts),
        f"The width of the {100 * plan.pilot.level:g}% intervals to expect, in points\n{aligned(rows)}",
        bullets("What to buy", plan.advice),
        wrap(
            f"Prices: a label {dollars(plan.label_price)}, a new item {dollars(plan.item_price)}, a verdict "
            f"{verdict_price}. Set yours with `label_price=`, `item_price=` and `verdict_price=`."
        ),
    )
