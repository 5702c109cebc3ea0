"""Charts of a result. Each function returns an altair chart."""

from collections.abc import Mapping
from typing import Any

import altair as alt

from .analysis.contest import Contest
from .analysis.systems import Standings
from .api.result import Result, fit_of
from .display.charts import judge_charts, outcome_charts

__all__ = [
    "calibration",
    "confusion",
    "differences",
    "effect",
    "error_against_cost",
    "error_over_temperature",
    "error_rates",
    "fpr_against_fnr",
    "leaderboard",
    "outcome",
    "position_bias",
    "preferences",
    "raters",
    "score_calibration",
    "shares",
    "thresholds",
    "votes",
    "wins",
]


def error_rates(
    result: Result, by: str | None = None, measure: str = "balanced", cost_ratio: float | None = None
) -> alt.LayerChart:
    """Each judge's or level's error with its interval, best first. The options are those of `Result.compare`."""
    return judge_charts.ranking(Contest(fit_of(result), by, measure, cost_ratio)).to_altair()


def differences(
    result: Result, baseline: Any, by: str | None = None, measure: str = "balanced", cost_ratio: float | None = None
) -> alt.LayerChart:
    """Each judge's or level's error less the baseline's. Shared mistakes cancel, so these are the surer figures."""
    contest = Contest(fit_of(result), by, measure, cost_ratio)
    return judge_charts.against(contest, contest.entrant(baseline)).to_altair()


def wins(
    result: Result, by: str | None = None, measure: str = "balanced", cost_ratio: float | None = None
) -> alt.LayerChart:
    """Among the best ten, the chance that each row has a lower error than each column."""
    return judge_charts.grid(Contest(fit_of(result), by, measure, cost_ratio)).to_altair()


def fpr_against_fnr(result: Result, by: str | None = None) -> alt.LayerChart:
    """Which way each judge or level errs."""
    return judge_charts.tradeoff(Contest(fit_of(result), by)).to_altair()


def error_over_temperature(result: Result) -> alt.LayerChart:
    """Error beside noise. A cold judge agrees with itself more, which need not make it right more often."""
    return judge_charts.error_over_temperature(fit_of(result)).to_altair()


def error_against_cost(result: Result) -> alt.LayerChart:
    """Each judge's error against what a thousand of its verdicts cost."""
    return judge_charts.error_against_cost(fit_of(result)).to_altair()


def confusion(result: Result, judge: str | None = None) -> alt.LayerChart:
    """How often a judge, by default the best, gives each verdict to each true class."""
    return judge_charts.confusion(fit_of(result), judge).to_altair()


def outcome(results: Result | Mapping[str, Result]) -> alt.LayerChart:
    """The true positive rate (or mean score, or class shares) of each run and group, beside the raw figure."""
    if isinstance(results, Mapping):
        return outcome_charts.outcome({name: fit_of(result) for name, result in results.items()}).to_altair()
    return outcome_charts.outcome(fit_of(results)).to_altair()


def shares(result: Result) -> alt.LayerChart:
    """Each class's true share, beside its raw share of the verdicts."""
    return outcome_charts.shares(fit_of(result)).to_altair()


def effect(result: Result) -> alt.LayerChart:
    """How likely each size of the treatment effect is, with its interval marked."""
    return outcome_charts.effect(fit_of(result)).to_altair()


def leaderboard(result: Result) -> alt.LayerChart:
    """Each system's true figure, beside its raw one."""
    return outcome_charts.leaderboard(Standings.of(fit_of(result))).to_altair()


def preferences(result: Result) -> alt.LayerChart:
    """For pairs: wins, ties and losses."""
    return outcome_charts.preferences(fit_of(result)).to_altair()


def position_bias(result: Result) -> alt.LayerChart:
    """For pairs: the win rate that being shown first is worth, with each judge."""
    return judge_charts.position_bias(fit_of(result)).to_altair()


def score_calibration(result: Result, judge: str | None = None) -> alt.LayerChart:
    """For scores: how many items should pass at each score of a judge, by default the best."""
    return judge_charts.score_calibration(fit_of(result), judge).to_altair()


def thresholds(result: Result, judge: str | None = None, cost_ratio: float | None = None) -> alt.LayerChart:
    """For scores: a judge's two error rates at each threshold, and the best of those."""
    return judge_charts.thresholds(fit_of(result), judge, cost_ratio).to_altair()


def raters(result: Result) -> alt.LayerChart:
    """Each person's error beside the best judge's; where labels are taken as true, their agreement with the judges."""
    return judge_charts.raters(fit_of(result)).to_altair()


def votes(result: Result, judge: str | None = None) -> alt.LayerChart:
    """How many items got each number of positive verdicts, against what independent repeats would give."""
    return outcome_charts.votes(fit_of(result), judge).to_altair()


def calibration(result: Result) -> alt.LayerChart:
    """Predicted against true, on gold items, each predicted as if its own label were unknown."""
    return outcome_charts.calibration(fit_of(result)).to_altair()
