"""Charts of the judges: their errors, their scores, the order of pairs, and the people beside them."""

from typing import Any

import numpy as np
import pandas as pd

from llm_judge_lsm.analysis.contest import Contest, factors, level_of_each_judge
from llm_judge_lsm.analysis.judges import confusion_table, judge_table
from llm_judge_lsm.analysis.measures import errors_by_cut, threshold_table, truth_by_score
from llm_judge_lsm.analysis.raters import rater_table
from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.core.require import require_choice
from llm_judge_lsm.core.words import short_names
from llm_judge_lsm.errors import InputError

from .vega_lite import (
    BAND,
    BLUE,
    DOT,
    GREY,
    INTERVAL,
    ORANGE,
    PALETTE,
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

MOST_IN_A_GRID = 10
MOST_IN_A_LEGEND = 8
MOST_PEOPLE = 20


# Judges against each other


def ranking(contest: Contest) -> Chart:
    table = contest.ranking[["value", "low", "high", "p_best"]].reset_index(drop=True)
    table = table.assign(name=short_names(contest.ranking.index))
    colour = _colour_of_each(contest.fit, contest.ranking.index, contest.by, legend=False)
    return _intervals(table, contest.measure_name, chance="p_best", colour=colour)


def against(contest: Contest, baseline: Any) -> Chart:
    short = dict(zip(contest.entrants, short_names(contest.entrants), strict=True))
    table = contest.against(baseline)[["difference", "low", "high", "p_better"]].rename(columns={"difference": "value"})
    table = table.assign(
        name=[short[name] for name in table.index],
        answer=np.select([table["high"] < 0, table["low"] > 0], ["better", "worse"], "cannot tell"),
    )
    colour = mapped("answer", {"better": BLUE, "cannot tell": GREY, "worse": ORANGE})
    title = f"difference in {contest.measure_name}"
    return _intervals(table.reset_index(drop=True), title, chance="p_better", colour=colour, signed=True)


def grid(contest: Contest) -> Chart:
    """For each two of the best, the chance that the row errs less than the column."""
    best = list(contest.ranking.index[:MOST_IN_A_GRID])
    rank = {entrant: place + 1 for place, entrant in enumerate(best)}
    short = dict(zip(best, short_names(best), strict=True))
    pairs = contest.differences([(a, b) for a in best for b in best])
    table = pd.DataFrame(
        {
            "row": [f"{rank[entrant]}. {short[entrant]}" for entrant in pairs["a"]],
            "column": [rank[entrant] for entrant in pairs["b"]],
            "chance": pairs["p_better"].where(pairs["a"] != pairs["b"]),
        }
    )
    position = {"x": ordinal("column", title=None, axis={"orient": "top", "labelAngle": 0}), "y": name_axis("row")}
    cells = Layer(
        table,
        {"type": "rect", "cornerRadius": 4, "width": {"band": 0.92}, "height": {"band": 0.9}},
        {
            **position,
            "color": either("datum.chance >= 0.5", BLUE, ORANGE),
            "opacity": number("sure", scale={"domain": [0, 0.5], "range": [0, 0.45]}, legend=None),
            "tooltip": tooltip("row", "chance"),
        },
        {"calculate": "isValid(datum.chance) ? abs(datum.chance - 0.5) : 0", "as": "sure"},
    )
    has_room = f"isValid(datum.chance) && name_length >= {2.4 * len(best)}"  # on a phone, the colours must do
    figures = Layer(
        table,
        {"type": "text", "fontSize": 12},
        {**position, "text": category("label")},
        {"calculate": f"{has_room} ? min(99, max(1, round(100 * datum.chance))) : ''", "as": "label"},
    )
    return Chart([cells, figures], min(280, 66 * len(best)))


def tradeoff(contest: Contest) -> Chart:
    """The false positive rate against the false negative rate, with a cross of their intervals."""
    contest.fit.require_binary("false positives and negatives")
    table = contest.ranking.filter(regex="^f[pn]r").reset_index(drop=True)
    table = table.assign(name=short_names(contest.ranking.index))
    x_title, y_title = "false positive rate", "false negative rate"
    colour = _colour_of_each(contest.fit, contest.ranking.index, contest.by)
    point = {"x": percent_axis("fpr", x_title), "y": percent_axis("fnr", y_title), "color": colour}
    rule = {"type": "rule", "opacity": 0.4 if len(table) <= MOST_IN_A_LEGEND else 0.12}
    across = Layer(table, rule, {**point, "x": percent_axis("fpr_low", x_title), "x2": {"field": "fpr_high"}})
    upward = Layer(table, rule, {**point, "y": percent_axis("fnr_low", y_title), "y2": {"field": "fnr_high"}})
    dots = Layer(table, DOT | {"opacity": 0.9}, {**point, "tooltip": tooltip("name", "fpr", "fnr")})
    return Chart([across, upward, dots], 240)


def error_over_temperature(fit: Fit) -> Chart:
    judges = judge_table(fit)
    if "temperature" not in factors(judges):
        raise InputError("These judges do not differ in temperature.")
    contest = Contest(fit, "temperature")
    table = contest.ranking[["value", "low", "high"]]
    weights = pd.DataFrame(contest.weights(list(table.index))[0], judges.index, table.index)
    of_repeating_judges = weights[judges["noise"].notna()]
    noise = judges["noise"].dropna() @ (of_repeating_judges / of_repeating_judges.sum())
    table = table.assign(noise=noise.where(of_repeating_judges.any())).reset_index()
    table = table.assign(temperature=pd.to_numeric(table["temperature"], errors="coerce")).dropna(subset="temperature")

    x = _plain_axis("temperature", padding=16, nice=False)
    band = Layer(table, BAND, {"x": x, "y": percent_axis("low", None), "y2": {"field": "high"}})
    lines = Layer(
        table.rename(columns={"value": "error"}).melt("temperature", ["error", "noise"], "figure", "share").dropna(),
        {"type": "line", "point": True},
        {
            "x": x,
            "y": percent_axis("share", None),
            "color": category("figure", scale={"range": [BLUE, ORANGE]}),
            "tooltip": tooltip("temperature", "share"),
        },
    )
    return Chart([band, lines], 240)


def error_against_cost(fit: Fit) -> Chart:
    fit.require_corrected("chart of errors")
    judges = judge_table(fit).reindex(columns=["cost", "error", "error_low", "error_high"]).dropna()
    if judges.empty:
        raise InputError('No cost is known. `collect` logs it, and a table may have a "cost" column.')
    table = judges.assign(name=short_names(judges.index), cost=1000 * judges["cost"]).reset_index(drop=True)

    cheapest, dearest = table["cost"].min(), table["cost"].max()
    far_apart = cheapest > 0 and dearest > 20 * cheapest
    scale = {"type": "log", "padding": 16} if far_apart else {"type": "linear", "padding": 0}
    x = number("cost", title="cost of 1,000 verdicts", scale=scale, axis={"format": "$.3~r", "tickCount": 4})
    shared = {"x": x, "color": _colour_of_each(fit, judges.index)}
    bars = Layer(
        table,
        {"type": "rule", "opacity": 0.35, "strokeWidth": 2},
        {**shared, "y": percent_axis("error_low", "error"), "y2": {"field": "error_high"}},
    )
    dots = Layer(table, DOT, {**shared, "y": percent_axis("error", "error"), "tooltip": tooltip("name", "error")})
    return Chart([bars, dots], 240)


def confusion(fit: Fit, judge: str | None = None) -> Chart:
    fit.require_corrected("chart of errors")
    judges = judge_table(fit)
    if judge is None:
        judge = judges["error"].idxmin()
    require_choice("judge", judge, judges.index)
    table = confusion_table(fit).loc[judge].reset_index().astype({"truth": str, "verdict": str})
    position = {"x": name_axis("verdict", "its verdict", labelAngle=0), "y": name_axis("truth", "the truth")}
    cells = Layer(
        table,
        {"type": "rect", "color": BLUE, "cornerRadius": 3},
        {
            **position,
            "opacity": number("value", scale={"domain": [0, 1], "range": [0.03, 0.6]}, legend=None),
            "tooltip": tooltip("verdict", "value", "low", "high"),
        },
    )
    figures = Layer(table, {"type": "text"}, {**position, "text": number("value", format=".0%")})
    return Chart([cells, figures], 36 * len(fit.kind.classes))


# Pairs


def position_bias(fit: Fit) -> Chart:
    table = biases(fit)
    if table.empty:
        raise InputError("Position bias needs pairs that were shown in both orders.")
    colour = _colour_of_each(fit, table.index, legend=False)
    table = table.assign(name=short_names(table.index)).reset_index(drop=True)
    return _intervals(table, "win rate gained by being first", colour=colour, signed=True)


def biases(fit: Fit) -> pd.DataFrame:
    """The position bias of each judge that saw both orders, with its interval."""
    columns = {"position_bias": "value", "position_bias_low": "low", "position_bias_high": "high"}
    return judge_table(fit).reindex(columns=list(columns)).rename(columns=columns).dropna().sort_values("value")


# Scores


def score_calibration(fit: Fit, judge: str | None = None, cost_ratio: float | None = None) -> Chart:
    place, cut = _place_and_cut(fit, judge, cost_ratio)
    table = truth_by_score(fit, place)
    x, title = _score_axis("score"), "should pass"
    band = Layer(table, BAND, {"x": x, "y": percent_axis("low", title, domain=[0, 1]), "y2": {"field": "high"}})
    line = Layer(table, {"type": "line", "color": BLUE}, {"x": x, "y": percent_axis("value", title)})
    gold = Layer(
        table,
        {"type": "circle", "color": ORANGE, "opacity": 0.85},
        {
            "x": x,
            "y": percent_axis("gold", title),
            "size": number("labels", legend=None, scale={"range": [10, 160]}),
            "tooltip": tooltip("labels", "gold", "value"),
        },
    )
    return Chart([band, line, gold, *_dashes_at(cut, "score")], 240)


def thresholds(fit: Fit, judge: str | None = None, cost_ratio: float | None = None) -> Chart:
    place, cut = _place_and_cut(fit, judge, cost_ratio)
    names = {rate: error.name for rate, error in fit.kind.error_rates.items()}
    table = errors_by_cut(fit, place).rename(columns=names).melt("threshold", var_name="kind", value_name="rate")
    lines = Layer(
        table,
        {"type": "line", "point": len(table) <= 24},
        {
            "x": _score_axis("threshold"),
            "y": percent_axis("rate", None),
            "color": mapped("kind", {names["fpr"]: BLUE, names["fnr"]: ORANGE}),
            "tooltip": tooltip("threshold", "rate"),
        },
    )
    return Chart([lines, *_dashes_at(cut, "threshold")], 214)


def _place_and_cut(fit: Fit, judge: str | None, cost_ratio: float | None) -> tuple[int, float]:
    """The position of the named judge, or else of the best; and its threshold on a page, or else its best."""
    cuts = threshold_table(fit, cost_ratio)
    if judge is None:
        judge = cuts["error"].idxmin()
    require_choice("judge", judge, cuts.index)
    place = cuts.index.get_loc(judge)
    return place, fit.cuts.of_judge[place] if fit.cuts else cuts.loc[judge, "threshold"]


def _dashes_at(cut: float, field: str) -> list[Layer]:
    if not np.isfinite(cut):
        return []
    dashes = {"type": "rule", "color": GREY, "strokeDash": [4, 4], "strokeWidth": 1.5}
    return [Layer(pd.DataFrame({field: [cut]}), dashes, {"x": _score_axis(field)})]


def _score_axis(field: str) -> Spec:
    return _plain_axis(field, zero=False, padding=10)


# People


def raters(fit: Fit) -> Chart:
    if fit.tally.people.empty:
        raise InputError('No labels name their rater. Give the gold a "rater" column.')
    people = rater_table(fit).nlargest(MOST_PEOPLE, "labels").rename_axis("name").reset_index()
    if fit.estimates.raters is None:
        x = percent_axis("judge_agreement", "agreement with the judges", domain=[0, 1])
        dots = Layer(people[["name", "judge_agreement"]], DOT | {"color": BLUE}, {"x": x, "y": name_axis("name")})
        return Chart([dots], height_of_rows(len(people)))

    best = Contest(fit).ranking.iloc[:1]
    judge_name = "the judge" if best.index[0] == "judge" else f"judge: {best.index[0]}"
    everyone = [people.sort_values("error").assign(who="people"), best.assign(name=judge_name, who="judge")]
    table = pd.concat(everyone, ignore_index=True)[["name", "who", "error", "error_low", "error_high"]]
    table = table.rename(columns={"error": "value", "error_low": "low", "error_high": "high"})
    colours = {"people": GREY, "judge": _colours(fit).get(best.index[0], BLUE)}
    return _intervals(table, "error", colour=mapped("who", colours, legend=None))


# Shared parts


def _intervals(
    table: pd.DataFrame, title: str, chance: str | None = None, colour: Spec | None = None, signed: bool = False
) -> Chart:
    """A row for each "name", with a dot at its "value" on a bar from "low" to "high".

    `chance` is a further column for the tooltip. A `signed` figure is a difference, so zero is marked.
    """
    row = {"y": name_axis("name")}
    if colour:
        row["color"] = colour
    figures = ["value", "low", "high"]
    if chance:
        figures.append(chance)
    bar = {**row, "x": percent_axis("low", title, signed), "x2": {"field": "high"}}
    dot = {**row, "x": percent_axis("value", title, signed), "tooltip": tooltip("name", *figures)}
    layers = [Layer(table, INTERVAL | {"color": BLUE}, bar), Layer(table, DOT | {"color": BLUE}, dot)]
    if signed:
        layers.append(line_at_zero(number("value")))
    return Chart(layers, height_of_rows(max(1, len(table))))


def _colours(fit: Fit, by: str | None = None) -> dict[Any, str]:
    """For each judge, or each level of a setting, in the order given. Empty if they are too many to tell apart."""
    levels = level_of_each_judge(fit.tally.judges, by).to_numpy()[fit.tally.judges_as_given]
    entrants = list(dict.fromkeys(levels))
    return dict(zip(entrants, PALETTE, strict=False)) if len(entrants) <= MOST_IN_A_LEGEND else {}


def _colour_of_each(fit: Fit, shown: pd.Index, by: str | None = None, legend: bool = True) -> Spec:
    """By the "name" of those shown. Each keeps its colour, whatever its rank and whoever stands beside it."""
    if len(shown) > MOST_IN_A_LEGEND:
        return {"value": BLUE}
    colours = _colours(fit, by) or dict(zip(sorted(shown, key=str), PALETTE, strict=False))
    names = dict(zip(shown, short_names(shown), strict=True))
    looks = {names[entrant]: colour for entrant, colour in colours.items() if entrant in names}
    key = {"columns": 2 if max(map(len, looks)) > 10 else 4, "labelLimit": 160, "symbolOpacity": 1}
    return mapped("name", looks, legend=key if legend else None)


def _plain_axis(field: str, **scale: Any) -> Spec:
    return number(field, title=field, scale=scale, axis={"tickCount": 6, "grid": False})
