"""Judges in sentences and tables: which one to use, its errors, and its mistakes."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from llm_judge_lsm.analysis.contest import Contest, factors
from llm_judge_lsm.analysis.judges import judge_table
from llm_judge_lsm.analysis.measures import threshold_table
from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.core.words import (
    aligned,
    as_rows,
    chance,
    listing,
    number_range,
    percent,
    percent_range,
    printable,
    quote,
    signed_range,
    wrap,
)

from .against_gold import beside_people, counted_sentence
from .sentences import errors_unknown
from .table_cells import cells, decimal, ends_of, percent_ranges
from .thresholds import passing

MEANINGS = {  # by a column of the judges' table
    "false positives": "False positives: how often it says positive of a truly negative item (FPR). "
    "False negatives: the reverse (FNR). Error: the mean of the two.",
    "overall error": "Error: how often it misses the exact class, with all classes weighing the same. "
    "Overall: with all items.",
    "AUC": "AUC: how often an item that should pass scores better than one that should not.",
    "flips": "Position bias: the points of win rate that being shown first is worth. Flips: pairs whose verdict "
    "changes with the order.",
    "noise": "Noise: how often two of its repeats differ.",
    "worth": "Corr.: how far they repeat one mistake. Worth: its repeats, counted in independent ones.",
    "failed": "Failed: calls that gave no verdict.",
}


# The judge to use


def judge_to_use(fit: Fit, cost_ratio: float | None = None, with_counts: bool = True) -> list[str]:
    """A title, and then sentences on that judge's errors. `with_counts` adds its plain counts on the gold."""
    if not fit.corrected:
        return _judges_with_unknown_errors(fit)
    contest = Contest(fit, cost_ratio=cost_ratio)
    best = contest.ranking.iloc[0]
    judges = len(fit.tally.judges)
    if judges > 1:
        title = f"Judge to use: {quote(best.name)} (chance of being the best of {judges}: {chance(best['p_best'])})"
    else:
        title = _names_as_a_title(fit)
    lines: list[str | None] = [title, *errors_of(contest, best.name)]
    if with_counts and fit.estimates.by_level is None:
        lines.append(counted_sentence(fit, best.name))
    lines += [contest.tie, _position_bias(fit, best.name), beside_people(fit, best.name)]
    return [line for line in lines if line]


def _judges_with_unknown_errors(fit: Fit) -> list[str]:
    names = fit.tally.judges.index
    errs = "wrongly passes or wrongly fails an item" if fit.kind.says_pass else "errs"
    if len(names) > 1:
        return [_names_as_a_title(fit), errors_unknown(fit, f"How often each {errs} is")]
    lines = [
        _names_as_a_title(fit),
        errors_unknown(fit, f"How often it {errs} is"),
        _position_bias(fit, names[0]),
        beside_people(fit, names[0]),
    ]
    return [line for line in lines if line]


def _names_as_a_title(fit: Fit) -> str:
    names = list(fit.tally.judges.index)
    if names == ["judge"]:
        return "The judge"
    return f"{'Judges' if len(names) > 1 else 'Judge'}: {listing(names, 3)}"


def errors_of(contest: Contest, judge: str) -> list[str]:
    """A sentence for each error rate. A judge of scores is first given its best threshold."""
    fit = contest.fit
    lines, subject = [], "It"
    if fit.estimates.by_level is not None:
        lines.append(_best_threshold(fit, judge, contest.cost_ratio))
        subject = "Then it"
        cut = fit.cuts.of_judge[fit.tally.judges.index.get_loc(judge)] if fit.cuts else None
        if cut is not None and cut != threshold_table(fit, contest.cost_ratio).loc[judge, "threshold"]:
            subject = f"Passing {passing(fit, cut)}, it"
    figures = contest.ranking.loc[judge]
    for rate, error in fit.kind.error_rates.items():
        lines.append(f"{subject} {error.verb} {percent_range(*ends_of(figures, rate))} of {error.among}.")
    return lines


def _best_threshold(fit: Fit, judge: str, cost_ratio: float | None) -> str:
    cut = threshold_table(fit, cost_ratio).loc[judge]
    passes = "everything" if cut["passes"] > 0.9999 else passing(fit, cut["threshold"])
    auc = number_range(*ends_of(judge_table(fit).loc[judge], "auc"))
    costs = f"If a false pass costs {cost_ratio:g} false fails" if cost_ratio else "If both error rates matter alike"
    return f"Its AUC is {auc}, where 0.5 is chance. {costs}, it does best by passing {passes}."


def _position_bias(fit: Fit, judge: str) -> str | None:
    figures = judge_table(fit).loc[judge]
    if not fit.kind.paired or np.isnan(figures["position_bias_low"]):
        return None
    text = f"Being shown first is worth {signed_range(*ends_of(figures, 'position_bias'))} of win rate."
    if not np.isnan(figures["flip_rate"]):
        text += f" Its verdict changes with the order on {percent(figures['flip_rate'])} of the pairs."
    return text


# All the judges


def winners(fit: Fit) -> list[str]:
    """Which is best, for each setting in which the judges differ."""
    judges = fit.tally.judges
    if len(judges) == 1 or not fit.corrected:
        return []
    return [Contest(fit, setting).sentence for setting in factors(judges) or ["judge"]]


def judge_rows(fit: Fit, only: np.ndarray | None = None) -> list[list[str]]:
    """The judges' table, best first, under its header. `only` marks the judges to keep."""
    judges = judge_table(fit) if only is None else judge_table(fit)[only]
    judges = judges.sort_values("error", kind="stable")
    if "auc" in judges:
        judges = judges.sort_values("auc", ascending=False, kind="stable")

    def is_known(column: str) -> bool:
        return column in judges and judges[column].notna().any()

    columns = {"judge": cells(judges.index, printable), **_error_columns(fit, judges)}
    if is_known("auc"):
        columns["AUC"] = cells(judges["auc"], "{:.2f}".format)
    if is_known("position_bias"):
        columns["position bias"] = _cells_or_dashes(100 * judges["position_bias"], "{:+.1f}".format)
        columns["flips"] = cells(judges["flip_rate"], percent)
    if is_known("noise"):
        columns["noise"] = cells(judges["noise"], percent)
    if is_known("repeat_correlation"):
        columns["corr."] = cells(judges["repeat_correlation"], decimal)
        columns["worth"] = [f"{row.effective_repeats:.1f} of {round(row.repeats, 1):g}" for row in judges.itertuples()]
    columns["failed"] = cells(judges["failed"], percent)
    if is_known("cost"):
        columns["$ per 1,000"] = _cells_or_dashes(1000 * judges["cost"], "{:.3g}".format)
    return as_rows(columns)


def _error_columns(fit: Fit, judges: pd.DataFrame) -> dict[str, list[str]]:
    if not fit.corrected:
        return {"verdicts": cells(judges["verdicts"])}
    if fit.kind.binary:
        return {
            "error": cells(judges["error"], percent),
            "false positives": percent_ranges(judges, "fpr"),
            "false negatives": percent_ranges(judges, "fnr"),
        }
    return {"error": percent_ranges(judges, "error"), "overall error": percent_ranges(judges, "overall_error")}


def _cells_or_dashes(values: pd.Series, show: Callable[[float], str]) -> list[str]:
    return ["-" if pd.isna(value) else show(value) for value in values]


def judge_key(fit: Fit) -> str:
    """What the columns of the judges' table mean."""
    header = judge_rows(fit)[0]
    meanings = MEANINGS | ({} if fit.cuts else {"AUC": f"{MEANINGS['AUC']} The error rates are those of the raw cut."})
    return " ".join(meanings[column] for column in header if column in meanings)


def threshold_rows(fit: Fit, cost_ratio: float | None = None) -> list[list[str]]:
    cuts = threshold_table(fit, cost_ratio).sort_values("error", kind="stable")
    return as_rows(
        {
            "judge": cells(cuts.index, printable),
            "threshold": ["passes nothing" if np.isinf(cut) else f"{cut:.12g}" for cut in cuts["threshold"]],
            "false positives": percent_ranges(cuts, "fpr"),
            "false negatives": percent_ranges(cuts, "fnr"),
        }
    )


def slices_text(fit: Fit, column: str, table: pd.DataFrame) -> str:
    """`table` has a row for each value of the column and each judge."""
    several_judges = len(fit.tally.judges) > 1
    names = [f"{value}: {judge}" if several_judges else value for value, judge in table.index]
    columns = {
        "items": cells(table["items"]),
        "raw": cells(table["raw"], percent if fit.kind.binary else decimal),
    }
    if fit.tally.labelled:
        columns["on gold"] = cells(table["n"])
        columns["judge's error"] = percent_ranges(table, "error")
        if fit.kind.binary:
            columns["FP"] = [f"{row.fp}/{row.fp + row.tn}" for row in table.itertuples()]
            columns["FN"] = [f"{row.fn}/{row.fn + row.tp}" for row in table.itertuples()]
    rows = [[printable(name), *row] for name, row in zip([column, *names], as_rows(columns), strict=True)]

    title = f"By {quote(column)}"
    if len(fit.reading.criteria) > 1:
        title += f" on {quote(fit.reading.criterion)}"
    return f"{wrap(f'{title}, counted')}\n{aligned(rows)}"
