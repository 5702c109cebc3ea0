"""Charts of what is true of the items, and those that test a fit."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from llm_judge_lsm.analysis import judges, rates
from llm_judge_lsm.analysis.raw import raw_intervals_of_judges, raw_rate
from llm_judge_lsm.analysis.systems import Standings, preference_table
from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.core.require import require_choice
from llm_judge_lsm.core.words import short_names
from llm_judge_lsm.errors import InputError

from .vega_lite import (
    BLUE,
    DOT,
    GREY,
    INTERVAL,
    ORANGE,
    Chart,
    Layer,
    Spec,
    category,
    either,
    height_of_rows,
    line_at_zero,
    mapped,
    name_axis,
    number,
    ordinal,
    percent_axis,
    tooltip,
)

SHARE = "share of the items"
AS_AN_ESTIMATE: Spec = {"labelExpr": "datum.label == 'true' ? 'estimate' : datum.label"}


class Row(NamedTuple):
    """A true figure with its interval, beside the raw one. Where `true` is NaN, the interval is drawn as raw."""

    name: str
    true: float
    low: float
    high: float
    raw: float


# The truth beside the raw verdicts


def outcome(fits: Fit | Mapping[str, Fit]) -> Chart:
    runs = fits if isinstance(fits, Mapping) else {"all items": fits}
    rated = all(fit.kind.rated for fit in runs.values())
    rows = []
    for name, fit in runs.items():
        rows += _outcome_rows(name, fit, rated, prefix=f"{name}: " if len(runs) > 1 else "")
    return _beside_raw(rows, "mean score" if rated else SHARE, rated)


def joint(fit: Fit, raw_by_run: Mapping[str, float]) -> Chart:
    """The one truth of runs that judged the same outputs, above what each run's verdicts say."""
    rated = fit.kind.rated
    rows = _outcome_rows("all runs together", fit, rated)
    rows += [Row(run, math.nan, math.nan, math.nan, raw) for run, raw in raw_by_run.items()]
    return _beside_raw(rows, fit.kind.outcome if rated else SHARE, rated)


def by_judge(fit: Fit) -> Chart:
    """What each judge's own verdicts say, where no truth is known."""
    raws = raw_intervals_of_judges(fit)
    named = zip(short_names(raws), raws.values(), strict=True)
    return _beside_raw(
        [Row(name, math.nan, raw.low, raw.high, raw.value) for name, raw in named], fit.kind.outcome, fit.kind.rated
    )


def shares(fit: Fit) -> Chart:
    by_class = zip(fit.kind.classes, rates.share_table(fit).to_numpy(), strict=True)
    return _beside_raw([Row(name, *figures) for name, figures in by_class], SHARE, rated=False)


def leaderboard(standings: Standings) -> Chart:
    fit = standings.fit
    table = standings.table.sort_values("value" if fit.corrected else "raw", ascending=False)
    if not fit.corrected:
        table = table.assign(value=math.nan)
    rows = [Row(*system) for system in table[["value", "low", "high", "raw"]].itertuples()]
    return _beside_raw(rows, fit.kind.outcome, fit.kind.rated)


def _outcome_rows(name: str, fit: Fit, rated: bool, prefix: str = "") -> list[Row]:
    """One run's outcome, and then that of its groups. `rated` says that the axis shows mean scores, and not shares."""
    by_class = rates.share_table(fit)
    if not fit.corrected and (rated or fit.kind.binary):
        raw = raw_rate(fit)
        rows = [Row(name, math.nan, raw.low, raw.high, raw.value)]
    elif rated:
        mean = rates.mean_score(fit)
        rows = [Row(name, mean.value, mean.low, mean.high, by_class["raw"] @ fit.kind.points)]
    elif fit.kind.binary:
        rows = [Row(name, *by_class.iloc[1])]
    else:
        rows = [Row(f"{prefix}{label}", *figures) for label, *figures in by_class.itertuples()]
    if fit.kind.rated and not rated:  # its groups' mean scores have no place among shares
        return rows
    for (column, *levels), *figures, _ in rates.group_table(fit).itertuples():
        rows.append(Row(f"{prefix}{column} = {', '.join(map(str, levels))}", *figures))
    return rows


def _beside_raw(rows: list[Row], title: str, rated: bool) -> Chart:
    table = pd.DataFrame(rows).rename(columns={"raw": "raw verdicts"})
    colours = {"true": BLUE, "raw verdicts": ORANGE}
    shapes = {"true": "circle", "raw verdicts": "diamond"}
    if table["true"].isna().all():  # so that the legend names no true figure
        del colours["true"], shapes["true"]

    def axis(field: str) -> Spec:
        if rated:
            return number(field, title=title, scale={"zero": False})
        return percent_axis(field, title, zero=False, padding=24)

    bars = Layer(
        table,
        INTERVAL | {"invalid": "filter"},
        {
            "x": axis("low"),
            "x2": {"field": "high"},
            "y": name_axis("name"),
            "stroke": either("isValid(datum['true'])", BLUE, ORANGE),
        },
    )
    dots = Layer(
        table.melt("name", list(colours), "kind", "figure"),
        DOT | {"type": "point", "filled": True},
        {
            "x": axis("figure"),
            "y": name_axis("name"),
            "color": mapped("kind", colours, legend=AS_AN_ESTIMATE),
            "shape": mapped("kind", shapes, legend=AS_AN_ESTIMATE),
            "tooltip": [category("name"), category("kind"), number("figure", format=".2f" if rated else ".1%")],
        },
    )
    return Chart([bars, dots], height_of_rows(len(table)))


# Pairs and treatments


def preferences(fit: Fit) -> Chart:
    """A bar for each system, divided into its wins, ties and losses."""
    colours = {"wins": BLUE, "ties": GREY, "losses": ORANGE}
    by_system = preference_table(fit)[list(colours)]
    table = pd.DataFrame({"end": by_system.cumsum(axis=1).stack(), "share": by_system.stack()})
    table = table.rename_axis(["name", "kind"]).reset_index()
    table = table.assign(start=table["end"] - table["share"], middle=table["end"] - table["share"] / 2)

    row = {"y": name_axis("name"), "tooltip": tooltip("kind", "share")}
    bars = Layer(
        table,
        {"type": "bar", "opacity": 0.55, "height": {"band": 0.8}},
        {
            **row,
            "x": percent_axis("start", None, domain=[0, 1]),
            "x2": {"field": "end"},
            "color": mapped("kind", colours),
        },
    )
    figures = Layer(
        table,
        {"type": "text"},
        {**row, "x": percent_axis("middle", None), "text": number("share", format=".0%")},
        {"filter": "datum.share >= 0.08"},
    )
    return Chart([bars, figures], 1.15 * height_of_rows(len(by_system)))


def effect(fit: Fit) -> Chart:
    """A histogram of the draws, darker inside the interval."""
    interval = rates.effect(fit)
    if interval is None:
        raise InputError("This result has no effect. Fit with `treatment=`.")
    bins = pd.Series(fit.estimates.effect).value_counts(bins=36, normalize=True, sort=False)
    table = pd.DataFrame({"start": bins.index.left, "end": bins.index.right, "share": bins.to_numpy()})
    table["inside"] = (table["end"] > interval.low) & (table["start"] < interval.high)

    if fit.kind.binary:
        x = percent_axis("start", "treatment effect", signed=True, zero=True)
    else:
        x = number("start", title="treatment effect")
    bars = Layer(
        table,
        {"type": "rect", "color": BLUE},
        {
            "x": x,
            "x2": {"field": "end"},
            "y": number("share", axis=None),
            "y2": {"datum": 0},
            "opacity": either("datum.inside", 0.75, 0.25),
        },
    )
    return Chart([bars, line_at_zero(x)], 130)


# Checks


def votes(fit: Fit, judge: str | None = None) -> Chart:
    """Observed against expected votes, for the usual number of repeats, or for one judge's highest."""
    histogram = judges.vote_histogram(fit)
    if histogram.empty:
        raise InputError("No judge has repeats of a fixed number, so there are no votes to count.")
    if judge is None:
        repeats = histogram["n"].mode().max()
    else:
        require_choice("judge", judge, histogram["judge"].unique())
        histogram = histogram[histogram["judge"] == judge]
        repeats = histogram["n"].max()
    counts = histogram[histogram["n"] == repeats].groupby("k")[["observed", "expected"]].sum()
    table = (counts / counts["observed"].sum()).reset_index().melt("k", var_name="kind", value_name="share")

    counted = "positive verdicts" if fit.kind.binary else "verdicts of the last class"
    encoding = {
        "x": ordinal("k", title=f"{counted}, out of {repeats}", axis={"labelAngle": 0, "labelOverlap": True}),
        "y": percent_axis("share", SHARE),
        "color": mapped("kind", {"observed": BLUE, "expected": ORANGE}),
        "tooltip": tooltip("kind", "share"),
    }
    bar = {"type": "bar", "opacity": 0.7, "cornerRadiusEnd": 3}
    tick = {"type": "tick", "thickness": 3, "opacity": 1, "orient": "horizontal"}
    observed = Layer(table, bar, encoding, {"filter": "datum.kind == 'observed'"})
    expected = Layer(table, tick, encoding, {"filter": "datum.kind == 'expected'"})
    return Chart([observed, expected], 220)


def calibration(fit: Fit) -> Chart:
    table = judges.reliability(fit)
    if table.empty:
        raise InputError("Calibration is checked against random gold labels, and this result has none to hold out.")
    title = "true in the gold"
    x = percent_axis("predicted", "predicted, with the label held out", domain=[0, 1])
    y = percent_axis("true", title, domain=[0, 1])
    diagonal = Layer(
        pd.DataFrame({"predicted": [0, 1], "true": [0, 1]}),
        {"type": "line", "color": GREY, "strokeDash": [4, 4], "strokeWidth": 1},
        {"x": x, "y": y},
    )
    bars = Layer(table, INTERVAL | {"color": BLUE}, {"x": x, "y": percent_axis("low", title), "y2": {"field": "high"}})
    hints = [number("items"), number("true", format=".0%")]
    dots = Layer(table, DOT | {"color": BLUE}, {"x": x, "y": y, "tooltip": hints})
    return Chart([diagonal, bars, dots], 220)
