"""What text, pages and widgets all say of a fit."""

import pandas as pd

from llm_judge_lsm.analysis.contest import Contest, factors
from llm_judge_lsm.analysis.figures import rates
from llm_judge_lsm.analysis.figures.judges import judge_table
from llm_judge_lsm.analysis.figures.rates import share_table
from llm_judge_lsm.basics.words import count, figure, percent, quote, shorten, signed, span
from llm_judge_lsm.core.fit import Fit


def scope(fit: Fit) -> str:
    tally = fit.tally
    gold = (tally.known >= 0).sum()
    criterion = f" about {quote(fit.reading.criterion)}" if fit.reading.criterion else ""
    positive = f"Positive means {quote(tally.coding.positive)}. " if fit.scale == "binary" else ""
    return (
        f"{count(tally.n.sum(), 'verdict')}{criterion} on {count(len(tally.items), 'item')} from "
        f"{count(len(tally.judges), 'judge')}, with {count(gold, 'gold label') if gold else 'no gold labels'}. "
        f"{positive}Ranges are {100 * fit.level:g}% intervals."
    )


def headline(fit: Fit) -> str:
    shares = share_table(fit)
    if fit.scale == "binary":
        return (
            f"{rates.prevalence(fit)} of items like these are truly positive; the raw verdicts say "
            f"{percent(shares['raw'].iloc[1])}."
        )
    if fit.scale == "ordinal":
        mean, raw = rates.mean_score(fit), shares["raw"] @ fit.tally.coding.scores
        return f"The true mean score is {figure(mean.value, mean.low, mean.high)}; the raw verdicts say {raw:.2f}."
    top = shares["value"].idxmax()
    return f"The commonest class is {quote(top)}, at {span(*shares.loc[top, ['value', 'low', 'high']])}."


def effect(fit: Fit) -> str | None:
    if not ((found := rates.effect(fit)) and (arms := fit.axes.arms)):
        return None
    change = signed(found.value, found.low, found.high, as_points=fit.scale == "binary")
    return f"The treatment effect is {change}, for {quote(arms[1])} against {quote(arms[0])}."


def winners(fit: Fit) -> list[str]:
    """An answer for each setting in which the judges differ."""
    judges = fit.tally.judges
    return [Contest(fit, by).sentence for by in factors(judges) or ["judge"]] if len(judges) > 1 else []


def judge_rows(fit: Fit) -> list[list[str]]:
    """The judges' table, best first, under its header."""
    judges, binary = judge_table(fit).sort_values("error", kind="stable"), fit.scale == "binary"
    columns = {"judge": [shorten(name, 60) for name in judges.index]}
    if binary:
        columns["error"] = judges["error"].map(percent)
        columns |= {"false positives": _spans(judges, "fpr"), "false negatives": _spans(judges, "fnr")}
    else:
        columns |= {"error": _spans(judges, "error"), "overall error": _spans(judges, "overall_error")}
    if judges["noise"].notna().any():
        columns["noise"] = judges["noise"].map(percent)
        columns["corr."] = judges["repeat_correlation"].map(lambda value: "-" if pd.isna(value) else f"{value:.2f}")
        columns["worth"] = [f"{row.effective_repeats:.1f} of {round(row.repeats, 1):g}" for row in judges.itertuples()]
    columns["failed"] = judges["failed"].map(percent)
    if "cost" in judges and judges["cost"].notna().any():
        columns["$ per 1,000"] = judges["cost"].map(lambda cost: "-" if pd.isna(cost) else f"{1000 * cost:.3g}")
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def judge_key(fit: Fit) -> str:
    errors = (
        "False positives: how often it says positive of a truly negative item (FPR). False negatives: the reverse "
        "(FNR). Error: the mean of the two."
        if fit.scale == "binary"
        else "Error: how often it misses the exact class, with all classes weighing the same. Overall: with all items."
    )
    repeats = (
        " Noise: how often two of its repeats differ. Corr.: how far they repeat one mistake. Worth: its repeats, "
        "counted in independent ones."
    )
    return f"{errors}{repeats * bool(judge_table(fit)['noise'].notna().any())} Failed: calls that gave no verdict."


def _spans(judges: pd.DataFrame, rate: str) -> list[str]:
    return [span(*ends) for ends in judges[[rate, f"{rate}_low", f"{rate}_high"]].to_numpy()]
