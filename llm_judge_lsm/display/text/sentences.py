"""What text, pages and widgets all say of a fit."""

import math

import numpy as np
import pandas as pd

from llm_judge_lsm.analysis import rates
from llm_judge_lsm.analysis.contest import Contest, factors
from llm_judge_lsm.analysis.intervals import interval
from llm_judge_lsm.analysis.judges import judge_table
from llm_judge_lsm.analysis.rates import count_calls, raw_rate
from llm_judge_lsm.analysis.systems import has_rivals, on_side
from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.core.words import (
    as_rows,
    count,
    percent,
    percent_range,
    printable,
    quote,
    shorten,
)


def scope(fit: Fit) -> str:
    counted, tally, gold = count_calls(fit), fit.tally, (fit.tally.known >= 0).sum()
    labels = count(gold, "gold label") if gold else "no gold labels"
    if fit.estimates.raters is not None:
        labels = f"people's labels on {((tally.opinions > 0) | (tally.known >= 0)).sum():,} items"
    criterion = f" about {quote(fit.reading.criterion)}" if fit.reading.criterion else ""
    failed = f"{count(counted.missing, 'failed call')} ({percent(counted.missing / counted.total)})"
    counts = (
        f"{count(tally.n.sum(), 'verdict')}{criterion} on {count(len(tally.items), 'item')} from "
        f"{count(len(tally.judges), 'judge')}, with {labels} and {failed if counted.missing else 'no failed calls'}."
    )
    return " ".join(filter(None, [counts, fit.kind.legend, f"Ranges are {100 * fit.level:g}% intervals."]))


def votes(fit: Fit) -> str | None:
    """The count behind the raw rate. With uneven repeats there is none, as every item weighs the same."""
    counted = count_calls(fit)
    given = counted.total - counted.missing
    if counted.positive is None or not math.isclose(counted.positive / given, raw_rate(fit).value, abs_tol=1e-6):
        return None
    return f"{counted.positive:,} of {given:,}"


def errors_unknown(fit: Fit, which: str = "The judge's errors are") -> str:
    if not (fit.has_true_rate or (fit.kind.paired and not has_rivals(fit.tally))):
        return f"{which} unknown, so the truth may be far off."
    return f"{which} unknown, so the true rate may be anywhere from {true_range(fit)}."


def true_range(fit: Fit) -> str:
    found = (rates.win_rate if fit.kind.paired else rates.prevalence)(fit)
    return f"{percent(found.low)} to {percent(found.high)}"


def rate_name(fit: Fit) -> str:
    return fit.kind.headline(on_side(fit, "a"))


def rate(fit: Fit) -> str:
    """The one figure that sums up the items: the true one, or else the raw one."""
    if not fit.kind.has_mean:
        shares = rates.share_table(fit)["value" if fit.corrected else "raw"]
        return f'"{shorten(shares.idxmax(), 14)}", {percent(shares.max())}'
    found = interval(rates.true_draws(fit), fit.level) if fit.corrected else raw_rate(fit)
    return fit.kind.show_range(found.value, found.low, found.high)


def effect(fit: Fit) -> str | None:
    if not ((found := rates.effect(fit)) and (arms := fit.axes.arms)):
        return None
    change = fit.kind.show_change(found.value, found.low, found.high)
    return f"The treatment effect is {change}, for {quote(arms[1])} against {quote(arms[0])}."


def winners(fit: Fit) -> list[str]:
    """An answer for each setting in which the judges differ."""
    judges = fit.tally.judges
    return (
        [Contest(fit, by).sentence for by in factors(judges) or ["judge"]] if len(judges) > 1 and fit.corrected else []
    )


def judge_rows(fit: Fit, only: np.ndarray | None = None) -> list[list[str]]:
    """The judges' table, best first, under its header."""
    judges, binary = judge_table(fit)[slice(None) if only is None else only], fit.kind.binary
    judges = judges.sort_values("error", kind="stable")
    judges = judges.sort_values("auc", ascending=False, kind="stable") if "auc" in judges else judges
    columns = {"judge": list(map(printable, judges.index))}
    if not fit.corrected:
        columns["verdicts"] = judges["verdicts"].map("{:,}".format)
    elif binary:
        columns["error"] = judges["error"].map(percent)
        columns |= {"false positives": _spans(judges, "fpr"), "false negatives": _spans(judges, "fnr")}
    else:
        columns |= {"error": _spans(judges, "error"), "overall error": _spans(judges, "overall_error")}
    if "auc" in judges and judges["auc"].notna().any():
        columns["AUC"] = judges["auc"].map("{:.2f}".format)
    if "position_bias" in judges and judges["position_bias"].notna().any():
        columns["position bias"] = judges["position_bias"].map(
            lambda bias: "-" if pd.isna(bias) else f"{100 * bias:+.1f}"
        )
        columns["flips"] = judges["flip_rate"].map(percent)
    if judges["noise"].notna().any():
        columns["noise"] = judges["noise"].map(percent)
    if judges["repeat_correlation"].notna().any():
        columns["corr."] = judges["repeat_correlation"].map(lambda value: "-" if pd.isna(value) else f"{value:.2f}")
        columns["worth"] = [f"{row.effective_repeats:.1f} of {round(row.repeats, 1):g}" for row in judges.itertuples()]
    columns["failed"] = judges["failed"].map(percent)
    if "cost" in judges and judges["cost"].notna().any():
        columns["$ per 1,000"] = judges["cost"].map(lambda cost: "-" if pd.isna(cost) else f"{1000 * cost:.3g}")
    return as_rows(columns)


def judge_key(fit: Fit) -> str:
    """What the columns of that table mean."""
    meanings = {
        "false positives": "False positives: how often it says positive of a truly negative item (FPR). "
        "False negatives: the reverse (FNR). Error: the mean of the two.",
        "overall error": "Error: how often it misses the exact class, with all classes weighing the same. "
        "Overall: with all items.",
        "AUC": "AUC: how often an item that should pass scores better than one that should not. The error rates are "
        "those of the raw cut.",
        "flips": "Position bias: the points of win rate that being shown first is worth. Flips: pairs whose verdict "
        "changes with the order.",
        "noise": "Noise: how often two of its repeats differ.",
        "worth": "Corr.: how far they repeat one mistake. Worth: its repeats, counted in independent ones.",
        "failed": "Failed: calls that gave no verdict.",
    }
    return " ".join(meanings[column] for column in judge_rows(fit)[0] if column in meanings)


def _spans(judges: pd.DataFrame, rate: str) -> list[str]:
    return [percent_range(*ends) for ends in judges[[rate, f"{rate}_low", f"{rate}_high"]].to_numpy()]
