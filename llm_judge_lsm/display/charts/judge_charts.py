"""Charts of the judges: their errors, their scores, the order of pairs, and the people beside them."""

from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from llm_judge_lsm.analysis.contest import Contest, factors
from llm_judge_lsm.analysis.judges import confusion_table, judge_table
from llm_judge_lsm.analysis.measures import errors_by_cut, threshold_table, truth_by_score
from llm_judge_lsm.analysis.raters import rater_table
from llm_judge_lsm.analysis.rates import share_table
from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.core.require import require_choice
from llm_judge_lsm.core.words import short_names
from llm_judge_lsm.errors import InputError

from .theme import BLUE, GREY, ORANGE, PALETTE, finished, names, percent, rows_height, tooltip

MOST_IN_A_GRID = 10
MOST_NAMED = 8

MOST_PEOPLE = 20


def error_over_temperature(fit: Fit) -> alt.LayerChart:
    if "temperature" not in factors(judge_table(fit)):
        raise InputError("These judges do not differ in temperature.")
    contest = Contest(fit, "temperature")
    table = contest.ranking[["value", "low", "high"]]
    weights = pd.DataFrame(contest.weights(list(table.index))[0], judge_table(fit).index, table.index)
    table = table.assign(noise=judge_table(fit)["noise"].fillna(0) @ weights).reset_index()
    table = table.assign(temperature=pd.to_numeric(table["temperature"], errors="coerce")).dropna()
    x = alt.X(
        "temperature:Q",
        title="temperature",
        axis=alt.Axis(tickCount=6, grid=False),
        scale=alt.Scale(padding=16, nice=False),
    )
    band = (
        alt.Chart(table).mark_area(color=BLUE, opacity=0.15).encode(x, percent("low", None, alt.Y), y2=alt.Y2("high:Q"))
    )
    long = table.rename(columns={"value": "error"}).melt("temperature", ["error", "noise"], "figure", "share")
    colour = alt.Color("figure:N", scale=alt.Scale(range=[BLUE, ORANGE]))
    lines = alt.Chart(long).mark_line(point=True).encode(x, percent("share", None, alt.Y), colour)
    return finished(band + lines.encode(tooltip=tooltip("temperature", "share")), 240)


def error_against_cost(fit: Fit) -> alt.LayerChart:
    fit.require_corrected("chart of errors")
    judges = judge_table(fit).reindex(columns=["cost", "error", "error_low", "error_high"]).dropna()
    if judges.empty:
        raise InputError('No cost is known. `collect` logs it, and a table may have a "cost" column.')
    table = judges.assign(name=short_names(judges.index), cost=1000 * judges["cost"]).reset_index(drop=True)
    wide = table["cost"].min() > 0 and table["cost"].max() > 20 * table["cost"].min()
    scale, axis = alt.Scale(type="log" if wide else "linear", padding=16 * wide), alt.Axis(format="$.3~r", tickCount=4)
    base = alt.Chart(table).encode(
        alt.X("cost:Q", title="cost of 1,000 verdicts", scale=scale, axis=axis), **_hue(table)
    )
    bars = base.mark_rule(opacity=0.35, strokeWidth=2).encode(
        percent("error_low", "error", alt.Y), y2=alt.Y2("error_high:Q")
    )
    dots = base.mark_circle(size=80, opacity=1).encode(
        percent("error", "error", alt.Y), tooltip=tooltip("name", "error")
    )
    return finished(bars + dots, 240)


def confusion(fit: Fit, judge: str | None = None) -> alt.LayerChart:
    fit.require_corrected("chart of errors")
    judge = judge_table(fit)["error"].idxmin() if judge is None else judge
    require_choice("judge", judge, judge_table(fit).index)
    table = confusion_table(fit).loc[judge].reset_index().astype({"truth": str, "verdict": str})
    base = alt.Chart(table).encode(
        names("verdict", alt.X, "its verdict", labelAngle=0), names("truth", title="the truth")
    )
    cells = base.mark_rect(color=BLUE, cornerRadius=3).encode(
        alt.Opacity("value:Q", scale=alt.Scale(domain=[0, 1], range=[0.03, 0.6]), legend=None),
        tooltip=tooltip("verdict", "value", "low", "high"),
    )
    return finished(cells + base.mark_text().encode(alt.Text("value:Q", format=".0%")), 36 * len(share_table(fit)))


def ranking(contest: Contest) -> alt.LayerChart:
    table = contest.ranking[["value", "low", "high", "p_best"]].reset_index(drop=True)
    base = alt.Chart(table.assign(name=short_names(contest.ranking.index))).encode(names("name"))
    return finished(
        intervals(base, contest.measure_name, tooltip("name", "value", "low", "high", "p_best")),
        rows_height(len(table)),
    )


def against(contest: Contest, baseline: Any) -> alt.LayerChart:
    others = contest.against(baseline)
    short = dict(zip(contest.entrants, short_names(list(contest.entrants)), strict=True))
    table = others[["difference", "low", "high", "p_better"]].rename(columns={"difference": "value"})
    answer = np.select([table["high"] < 0, table["low"] > 0], ["better", "worse"], "cannot tell")
    table = table.assign(name=[short[name] for name in table.index], answer=answer).reset_index(drop=True)
    scale = alt.Scale(domain=["better", "cannot tell", "worse"], range=[BLUE, GREY, ORANGE])
    base = alt.Chart(table).encode(names("name"), alt.Color("answer:N", scale=scale))
    title, hints = f"difference in {contest.measure_name}", tooltip("name", "value", "low", "high", "p_better")
    return finished(intervals(base, title, hints, signed=True), rows_height(max(1, len(table))))


def grid(contest: Contest) -> alt.LayerChart:
    best = list(contest.ranking.index[:MOST_IN_A_GRID])
    short = {
        level: f"{rank}. {name}"
        for rank, (level, name) in enumerate(zip(best, short_names(best), strict=True), start=1)
    }
    pairs = contest.differences([(a, b) for a in best for b in best])
    table = pd.DataFrame({"row": [short[a] for a in pairs["a"]], "column": [best.index(b) + 1 for b in pairs["b"]]})
    table = table.assign(chance=pairs["p_better"].where(pairs["a"] != pairs["b"]))
    base = alt.Chart(table).encode(
        alt.X("column:O", title=None, axis=alt.Axis(orient="top", labelAngle=0)), names("row")
    )
    cells = base.encode(
        color=alt.condition("datum.chance >= 0.5", alt.value(BLUE), alt.value(ORANGE)),
        opacity=alt.Opacity("sure:Q", scale=alt.Scale(domain=[0, 0.5], range=[0, 0.45]), legend=None),
        tooltip=tooltip("row", "chance"),
    )
    cells = cells.transform_calculate(sure="isValid(datum.chance) ? abs(datum.chance - 0.5) : 0")
    roomy = f"isValid(datum.chance) && name_length >= {2.4 * len(best)}"  # on a phone, the colours must do
    label = f"{roomy} ? min(99, max(1, round(100 * datum.chance))) : ''"
    text = base.mark_text(fontSize=12).transform_calculate(label=label).encode(alt.Text("label:N"))
    cells = cells.mark_rect(cornerRadius=4, width=alt.RelativeBandSize(0.92), height=alt.RelativeBandSize(0.9))
    return finished(cells + text, min(280, 66 * len(best)))


def tradeoff(contest: Contest) -> alt.LayerChart:
    contest.fit.require_binary("false positives and negatives")
    table = (
        contest.ranking.filter(regex="^f[pn]r").assign(name=short_names(contest.ranking.index)).reset_index(drop=True)
    )
    x, y = "false positive rate", "false negative rate"
    base, faint = alt.Chart(table).encode(**_hue(table)), {"opacity": 0.4 if len(table) <= MOST_NAMED else 0.12}
    across = base.mark_rule(**faint).encode(percent("fpr_low", x), percent("fnr", y, alt.Y), x2=alt.X2("fpr_high:Q"))
    upward = base.mark_rule(**faint).encode(percent("fpr", x), percent("fnr_low", y, alt.Y), y2=alt.Y2("fnr_high:Q"))
    dots = base.mark_circle(size=80, opacity=0.9).encode(percent("fpr", x), percent("fnr", y, alt.Y))
    return finished(alt.layer(across, upward, dots.encode(tooltip=tooltip("name", "fpr", "fnr"))), 240)


def intervals(base: alt.Chart, title: str, hints: list[alt.Tooltip], signed: bool = False) -> alt.LayerChart:
    bars = base.mark_rule(color=BLUE, strokeWidth=7, strokeCap="round", opacity=0.38)
    dots = base.mark_circle(color=BLUE, size=80, opacity=1).encode(
        percent("value", title, signed=signed), tooltip=hints
    )
    zero = [alt.Chart(pd.DataFrame({"value": [0]})).mark_rule(color=GREY).encode(alt.X("value:Q"))] if signed else []
    return alt.layer(bars.encode(percent("low", title, signed=signed), alt.X2("high:Q")), dots, *zero)


def _hue(table: pd.DataFrame) -> dict[str, Any]:
    legend = alt.Legend(columns=2 if table["name"].str.len().max() > 10 else 4, labelLimit=160, symbolOpacity=1)
    named = alt.Color("name:N", sort=None, scale=alt.Scale(range=PALETTE), legend=legend)
    return {"color": named if len(table) <= MOST_NAMED else alt.value(BLUE)}


def biases(fit: Fit) -> pd.DataFrame:
    """Of the judges that saw both orders."""
    ends = {"position_bias": "value", "position_bias_low": "low", "position_bias_high": "high"}
    return judge_table(fit).reindex(columns=list(ends)).rename(columns=ends).dropna().sort_values("value")


def position_bias(fit: Fit) -> alt.LayerChart:
    if (table := biases(fit)).empty:
        raise InputError("Position bias needs pairs that were shown in both orders.")
    base = alt.Chart(table.assign(name=short_names(table.index)).reset_index(drop=True)).encode(names("name"))
    bars = intervals(base, "win rate gained by being first", tooltip("name", "value", "low", "high"), signed=True)
    return finished(bars, rows_height(len(table)))


def score_calibration(fit: Fit, judge: str | None = None, cost_ratio: float | None = None) -> alt.LayerChart:
    place, cut = _best_cut(fit, judge, cost_ratio)
    base, title = alt.Chart(truth_by_score(fit, place)).encode(_score("score")), "should pass"
    band = base.mark_area(color=BLUE, opacity=0.15).encode(
        percent("low", title, alt.Y, domain=[0, 1]), y2=alt.Y2("high:Q")
    )
    line = base.mark_line(color=BLUE).encode(percent("value", title, alt.Y))
    dots = base.mark_circle(color=ORANGE, opacity=0.85).encode(
        percent("gold", title, alt.Y),
        alt.Size("labels:Q", legend=None, scale=alt.Scale(range=[10, 160])),
        tooltip=tooltip("labels", "gold", "value"),
    )
    return finished(alt.layer(band, line, dots, *_marked(cut, "score")), 240)


def thresholds(fit: Fit, judge: str | None = None, cost_ratio: float | None = None) -> alt.LayerChart:
    place, cut = _best_cut(fit, judge, cost_ratio)
    kinds = {"fpr": "false passes", "fnr": "false fails"}
    table = errors_by_cut(fit, place).rename(columns=kinds).melt("threshold", var_name="kind", value_name="rate")
    colour = alt.Color("kind:N", scale=alt.Scale(domain=list(kinds.values()), range=[BLUE, ORANGE]))
    lines = alt.Chart(table).mark_line(point=len(table) <= 24)
    lines = lines.encode(
        _score("threshold"), percent("rate", None, alt.Y), colour, tooltip=tooltip("threshold", "rate")
    )
    return finished(alt.layer(lines, *_marked(cut, "threshold")), 214)


def raters(fit: Fit) -> alt.LayerChart:
    if fit.tally.people.empty:
        raise InputError('No labels name their rater. Give the gold a "rater" column.')
    people = rater_table(fit).nlargest(MOST_PEOPLE, "labels").rename_axis("name").reset_index()
    if fit.estimates.raters is None:
        dots = alt.Chart(people[["name", "judge_agreement"]]).mark_circle(color=BLUE, size=80, opacity=1)
        dots = dots.encode(percent("judge_agreement", "agreement with the judges", domain=[0, 1]), names("name"))
        return finished(dots, rows_height(len(people)))
    best = Contest(fit).ranking.iloc[:1]
    judge = best.assign(name=f"judge: {best.index[0]}" if best.index[0] != "judge" else "the judge", who="judge")
    table = pd.concat([people.sort_values("error").assign(who="people"), judge])
    table = table.filter(["name", "who"]).assign(value=table["error"], low=table["error_low"], high=table["error_high"])
    colour = alt.Color("who:N", scale=alt.Scale(domain=["people", "judge"], range=[BLUE, ORANGE]), legend=None)
    base = alt.Chart(table.reset_index(drop=True)).encode(names("name"), colour)
    return finished(intervals(base, "error", tooltip("name", "value", "low", "high")), rows_height(len(table)))


def _best_cut(fit: Fit, judge: str | None, cost_ratio: float | None) -> tuple[int, float]:
    cuts = threshold_table(fit, cost_ratio)
    judge = cuts["error"].idxmin() if judge is None else judge
    require_choice("judge", judge, cuts.index)
    return cuts.index.get_loc(judge), cuts.loc[judge, "threshold"]


def _score(field: str) -> alt.X:
    return alt.X(
        f"{field}:Q", title=field, scale=alt.Scale(zero=False, padding=10), axis=alt.Axis(tickCount=6, grid=False)
    )


def _marked(cut: float, field: str) -> list[alt.Chart]:
    rule = alt.Chart(pd.DataFrame({field: [cut]})).mark_rule(color=GREY, strokeDash=[4, 4], strokeWidth=1.5)
    return [rule.encode(_score(field))] if np.isfinite(cut) else []
