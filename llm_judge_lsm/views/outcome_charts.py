"""Charts of what is true of the items."""

from collections.abc import Iterator, Mapping
from typing import Any

import altair as alt
import pandas as pd

from ..errors import InputError
from ..results.result import Result
from .theme import BLUE, GREY, ORANGE, finished, names, percent, rows_height


def outcome(results: Result | Mapping[str, Result]) -> alt.LayerChart:
    """The true positive rate (or mean score, or class shares) of each run and group, beside the raw figure."""
    runs = results if isinstance(results, Mapping) else {"all items": results}
    scores = all(result.scale == "ordinal" for result in runs.values())
    rows = [row for name, result in runs.items() for row in _rows(name, result, scores, alone=len(runs) == 1)]
    return _beside_raw(rows, "mean score" if scores else "share of the items", scores)


def shares(result: Result) -> alt.LayerChart:
    """Each class's true share, beside its raw share of the verdicts."""
    rows = [
        [name, *figures] for name, figures in zip(result._tally.coding.classes, result.shares.to_numpy(), strict=True)
    ]
    return _beside_raw(rows, "share of the items", scores=False)


def effect(result: Result) -> alt.LayerChart:
    """How likely each size of the treatment effect is, with its interval marked."""
    if (found := result.effect) is None:
        raise InputError("This result has no effect. Fit with `treatment=`.")
    counts = pd.Series(result._estimates.effect).value_counts(bins=36, normalize=True, sort=False)
    table = pd.DataFrame({"start": counts.index.left, "end": counts.index.right, "share": counts.to_numpy()})
    table["inside"] = (table["end"] > found.low) & (table["start"] < found.high)
    x = (
        percent("start", "treatment effect", signed=True, zero=True)
        if result.scale == "binary"
        else alt.X("start:Q", title="treatment effect")
    )
    bars = alt.Chart(table).mark_rect(color=BLUE).encode(x, alt.Y("share:Q", axis=None), x2="end:Q", y2=alt.datum(0))
    bars = bars.encode(opacity=alt.condition("datum.inside", alt.value(0.75), alt.value(0.25)))
    return finished(bars + alt.Chart(pd.DataFrame({"start": [0]})).mark_rule(color=GREY).encode(x), 130)


def _rows(name: str, result: Result, scores: bool, alone: bool) -> Iterator[list[Any]]:
    prefix = "" if alone else f"{name}: "
    if scores:
        mean = result.mean_score
        yield [name, mean.value, mean.low, mean.high, result.shares["raw"] @ result._tally.coding.scores]
    elif result.scale == "binary":
        yield [name, *result.shares.iloc[1]]
    else:
        yield from ([f"{prefix}{value}", *figures] for value, *figures in result.shares.itertuples())
    if scores or result.scale != "ordinal":
        for (column, *group), *figures, _ in result.groups.itertuples():
            yield [f"{prefix}{column} = {', '.join(map(str, group))}", *figures]


def _beside_raw(rows: list[list[Any]], title: str, scores: bool) -> alt.LayerChart:
    table = pd.DataFrame(rows, columns=["name", "true", "low", "high", "raw verdicts"])

    def x(field: str) -> Any:
        return (
            alt.X(f"{field}:Q", title=title, scale=alt.Scale(zero=False))
            if scores
            else percent(field, title, zero=False, padding=24)
        )

    bars = alt.Chart(table).mark_rule(color=BLUE, strokeWidth=7, strokeCap="round", opacity=0.38)
    kinds = ["true", "raw verdicts"]
    dots = alt.Chart(table.melt("name", kinds, "kind", "figure")).mark_point(size=80, filled=True, opacity=1)
    dots = dots.encode(
        *(x("figure"), names("name"), alt.Color("kind:N", scale=alt.Scale(domain=kinds, range=[BLUE, ORANGE]))),
        alt.Shape("kind:N", scale=alt.Scale(domain=kinds, range=["circle", "diamond"])),
        tooltip=["name:N", "kind:N", alt.Tooltip("figure:Q", format=".2f" if scores else ".1%")],
    )
    return finished(bars.encode(x("low"), names("name"), x2="high:Q") + dots, rows_height(len(table)))
