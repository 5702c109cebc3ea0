"""What `read`, `compare` and `plan` print."""

import pandas as pd

from llm_judge_lsm.analysis.planning import Purchases
from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.core.words import (
    WIDTH,
    aligned,
    bullets,
    chance,
    count,
    dollars,
    listing,
    paragraphs,
    percent,
    percent_range,
    shorten,
    wrap,
)

from . import sentences

ROWS, WIDEST_CELL = 5, 24


def reading_text(table: pd.DataFrame) -> str:
    truths = table.drop_duplicates(list(table.filter(["item", "criterion"])))
    gold, kind = truths["gold"].count() if "gold" in table else 0, table.attrs["coding"]
    positive = f", {table['verdict'].sum():,.0f} positive" if kind and kind["scale"] == "binary" else ""
    counts = (
        f"{count(len(table), 'verdict')} on {count(table['item'].nunique(), 'item')}{positive}, "
        f"{table['verdict'].isna().sum():,} missing, with {count(gold, 'gold label')}."
    )
    names = {"judge": "Judges", "criterion": "Criteria", "system": "Systems"}
    axes = {title: table[name].dropna().unique() for name, title in names.items() if name in table}
    lines = [wrap(f"{title} ({len(own):,}): {listing(own, 8)}", rest="  ") for title, own in axes.items() if len(own)]
    said = bullets("Warnings", table.attrs["warnings"]), bullets("Notes", table.attrs["notes"])
    return paragraphs("\n".join([wrap(counts), *lines]), *said)


def first_rows_text(table: pd.DataFrame) -> str:
    """As many columns as fit."""
    lines, head = [""] * (1 + min(len(table), ROWS)), table.head(ROWS).astype(object)
    for position, name in enumerate(table.columns):
        cells = [
            name,
            *("" if pd.isna(cell) else f"{cell:g}" if isinstance(cell, float) else cell for cell in head[name]),
        ]
        cells = [shorten(" ".join(str(cell).split()), WIDEST_CELL) for cell in cells]
        if len(lines[0]) + 2 + (width := max(map(len, cells))) > WIDTH:
            lines.append(wrap(f"And the columns {listing(table.columns[position:], 12)}.", "  ", "  "))
            break
        lines = [f"{line}  {cell.ljust(width)}" for line, cell in zip(lines, cells, strict=True)]
    return "\n".join(line.rstrip() for line in lines)


def comparison_text(fit: Fit, answer: str, ranking: pd.DataFrame, of_systems: bool) -> str:
    show = fit.kind.show_range if of_systems else percent_range
    header = [
        str(ranking.index.name),
        ("true" if fit.corrected else "uncorrected") if of_systems else "error",
        "chance of best",
    ]
    rows = [
        [shorten(row.Index, 60), show(row.value, row.low, row.high), chance(row.p_best)] for row in ranking.itertuples()
    ]
    return paragraphs(
        wrap(answer),
        aligned([header, *rows]),
        wrap(sentences.scope(fit)),
        bullets("Warnings", fit.warnings),
        bullets(f"Method: {fit.method}", fit.notes),
    )


def plan_text(plan: Purchases) -> str:
    header = ["buy", "positive rate" if plan.pilot.kind.binary else "class shares"]
    header += ["error rates", "labels right", "cost"]
    rows = [
        [row.Index, f"{100 * row.width:.1f}", f"{100 * row.error_width:.1f}", percent(row.accuracy), dollars(row.cost)]
        for row in plan.options.itertuples()
    ]
    logged = plan.verdict_price is None and "cost" in plan.pilot.tally.judges
    return paragraphs(
        f"The width of the {100 * plan.pilot.level:g}% intervals to expect, in points\n{aligned([header, *rows])}",
        bullets("What to buy", plan.advice),
        wrap(
            f"Prices: a label {dollars(plan.label_price)}, a new item {dollars(plan.item_price)}, a verdict "
            f"{'as logged' if logged else dollars(plan.verdict_prices[0])}. Set yours with `label_price=`, "
            "`item_price=` and `verdict_price=`."
        ),
    )
