"""Charts of what is true of the items, and those that test a fit."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import altair as alt
import pandas as pd

from llm_judge_lsm.analysis import judges, rates
from llm_judge_lsm.analysis.rates import raw_rate
from llm_judge_lsm.analysis.systems import Standings, preference_table
from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.core.require import require_choice
from llm_judge_lsm.errors import InputError

from .theme import BLUE, GREY, ORANGE, finished, names, percent, rows_height, tooltip


def outcome(fits: Fit | Mapping[str, Fit]) -> alt.LayerChart:
    runs = fits if isinstance(fits, Mapping) else {"all items": fits}
    scores = all(fit.kind.rated for fit in runs.values())
    rows = [row for name, fit in runs.items() for row in _rows(name, fit, scores, alone=len(runs) == 1)]
    return _beside_raw(rows, "mean score" if scores else "share of the items", scores)


def shares(fit: Fit) -> alt.LayerChart:
    rows = [[name, *figures] for name, figures in zip(fit.kind.classes, rates.share_table(fit).to_numpy(), strict=True)]
    return _beside_raw(rows, "share of the items", scores=False)


def joint(fit: Fit, runs: Mapping[str, float]) -> alt.LayerChart:
    """The one truth of runs that judged the same outputs, above what each run's verdicts say."""
    scores = fit.kind.rated
    rows = [*_rows("all runs together", fit, scores, alone=True)]
    rows += [[name, math.nan, math.nan, math.nan, raw] for name, raw in runs.items()]
    return _beside_raw(rows, "mean score" if scores else "share of the items", scores)


def leaderboard(standings: Standings) -> alt.LayerChart:
    fit = standings.fit
    table = standings.table.sort_values("value" if fit.corrected else "raw", ascending=False)
    table = table if fit.corrected else table.assign(value=math.nan)
    rows = table[["value", "low", "high", "raw"]].reset_index().to_numpy().tolist()
    return _beside_raw(rows, fit.kind.outcome, fit.kind.rated)


def preferences(fit: Fit) -> alt.LayerChart:
    kinds, table = ["wins", "ties", "losses"], preference_table(fit)
    ends = table[kinds].cumsum(axis=1).stack().rename_axis(["name", "kind"]).rename("end").to_frame()
    table = ends.assign(share=table[kinds].stack()).eval("start = end - share").reset_index()
    base = alt.Chart(table.eval("middle = end - share / 2")).encode(names("name"), tooltip=tooltip("kind", "share"))
    bars = base.mark_bar(opacity=0.55, height=alt.RelativeBandSize(0.8)).encode(
        percent("start", None, domain=[0, 1]),
        alt.Color("kind:N", scale=alt.Scale(domain=kinds, range=[BLUE, GREY, ORANGE])),
        x2=alt.X2("end:Q"),
    )
    figures = base.mark_text().encode(percent("middle", None), alt.Text("share:Q", format=".0%"))
    return finished(bars + figures.transform_filter("datum.share >= 0.08"), 1.15 * rows_height(len(table) // 3))


def effect(fit: Fit) -> alt.LayerChart:
    if (found := rates.effect(fit)) is None:
        raise InputError("This result has no effect. Fit with `treatment=`.")
    counts = pd.Series(fit.estimates.effect).value_counts(bins=36, normalize=True, sort=False)
    table = pd.DataFrame({"start": counts.index.left, "end": counts.index.right, "share": counts.to_numpy()})
    table["inside"] = (table["end"] > found.low) & (table["start"] < found.high)
    x = (
        percent("start", "treatment effect", signed=True, zero=True)
        if fit.kind.binary
        else alt.X("start:Q", title="treatment effect")
    )
    bars = (
        alt.Chart(table)
        .mark_rect(color=BLUE)
        .encode(x, alt.Y("share:Q", axis=None), x2=alt.X2("end:Q"), y2=alt.datum(0))
    )
    bars = bars.encode(opacity=alt.condition("datum.inside", alt.value(0.75), alt.value(0.25)))
    return finished(bars + alt.Chart(pd.DataFrame({"start": [0]})).mark_rule(color=GREY).encode(x), 130)


def _rows(name: str, fit: Fit, scores: bool, alone: bool) -> Iterator[list[Any]]:
    prefix = "" if alone else f"{name}: "
    if not fit.corrected and (scores or fit.kind.binary):
        raw = raw_rate(fit)
        yield [name, math.nan, raw.low, raw.high, raw.value]
    elif scores:
        mean = rates.mean_score(fit)
        yield [name, mean.value, mean.low, mean.high, rates.share_table(fit)["raw"] @ fit.kind.points]
    elif fit.kind.binary:
        yield [name, *rates.share_table(fit).iloc[1]]
    else:
        yield from ([f"{prefix}{value}", *figures] for value, *figures in rates.share_table(fit).itertuples())
    if scores or not fit.kind.rated:
        for (column, *group), *figures, _ in rates.group_table(fit).itertuples():
            yield [f"{prefix}{column} = {', '.join(map(str, group))}", *figures]


def _beside_raw(rows: list[list[Any]], title: str, scores: bool) -> alt.LayerChart:
    table = pd.DataFrame(rows, columns=["name", "true", "low", "high", "raw verdicts"])

    def x(field: str) -> Any:
        return (
            alt.X(f"{field}:Q", title=title, scale=alt.Scale(zero=False))
            if scores
            else percent(field, title, zero=False, padding=24)
        )

    bars = alt.Chart(table).mark_rule(invalid="filter", strokeWidth=7, strokeCap="round", opacity=0.38)
    bars = bars.encode(stroke=alt.condition("isValid(datum['true'])", alt.value(BLUE), alt.value(ORANGE)))
    shown = slice(int(table["true"].isna().all()), None)  # without a true figure, the legend names none
    kinds = ["true", "raw verdicts"][shown]
    dots = alt.Chart(table.melt("name", kinds, "kind", "figure")).mark_point(size=80, filled=True, opacity=1)
    dots = dots.encode(
        *(x("figure"), names("name"), alt.Color("kind:N", scale=alt.Scale(domain=kinds, range=[BLUE, ORANGE][shown]))),
        alt.Shape("kind:N", scale=alt.Scale(domain=kinds, range=["circle", "diamond"][shown])),
        tooltip=["name:N", "kind:N", alt.Tooltip("figure:Q", format=".2f" if scores else ".1%")],
    )
    return finished(bars.encode(x("low"), names("name"), x2=alt.X2("high:Q")) + dots, rows_height(len(table)))


def votes(fit: Fit, judge: str | None = None) -> alt.LayerChart:
    table = judges.vote_histogram(fit)
    if table.empty:
        raise InputError("No judge has repeats of a fixed number, so there are no votes to count.")
    if judge is not None:
        require_choice("judge", judge, table["judge"].unique())
    n = table["n"].mode().max() if judge is None else table["n"][table["judge"] == judge].max()
    table = table[(table["n"] == n) & (judge is None or table["judge"] == judge)]
    table = table.groupby("k")[["observed", "expected"]].sum()
    long = (table / table["observed"].sum()).reset_index().melt("k", var_name="kind", value_name="share")
    what = "positive verdicts" if fit.kind.binary else "verdicts of the last class"
    base = alt.Chart(long).encode(
        alt.X("k:O", title=f"{what}, out of {n}", axis=alt.Axis(labelAngle=0, labelOverlap=True)),
        percent("share", "share of the items", alt.Y),
        alt.Color("kind:N", scale=alt.Scale(domain=["observed", "expected"], range=[BLUE, ORANGE])),
        tooltip=["kind:N", alt.Tooltip("share:Q", format=".1%")],
    )
    bars = base.mark_bar(opacity=0.7, cornerRadiusEnd=3).transform_filter("datum.kind == 'observed'")
    marks = base.mark_tick(thickness=3, opacity=1, orient="horizontal").transform_filter("datum.kind == 'expected'")
    return finished(bars + marks, 220)


def calibration(fit: Fit) -> alt.LayerChart:
    table = judges.reliability(fit)
    if table.empty:
        raise InputError("Calibration is checked against random gold labels, and this result has none to hold out.")
    x, title = percent("predicted", "predicted, with the label held out", domain=[0, 1]), "true in the gold"
    ideal = alt.Chart(pd.DataFrame({"predicted": [0, 1], "true": [0, 1]})).mark_line(
        color=GREY, strokeDash=[4, 4], strokeWidth=1
    )
    base, y = alt.Chart(table).encode(x), percent("true", title, alt.Y, domain=[0, 1])
    bars = base.mark_rule(color=BLUE, strokeWidth=7, strokeCap="round", opacity=0.38)
    dots = base.mark_circle(color=BLUE, size=80, opacity=1).encode(
        y, tooltip=["items:Q", alt.Tooltip("true:Q", format=".0%")]
    )
    return finished(ideal.encode(x, y) + bars.encode(percent("low", title, alt.Y), y2=alt.Y2("high:Q")) + dots, 220)
