"""What text, pages and widgets all say of a result."""

from typing import TYPE_CHECKING

import pandas as pd

from .._words import count, figure, percent, quote, shorten, signed, span
from .comparison import factors

if TYPE_CHECKING:
    from .result import Result


def scope(result: "Result") -> str:
    tally = result._tally
    gold = (tally.known >= 0).sum()
    criterion = f" about {quote(result._setting.criterion)}" if result._setting.criterion else ""
    positive = f"Positive means {quote(result.positive)}. " if result.positive else ""
    return (
        f"{count(tally.n.sum(), 'verdict')}{criterion} on {count(len(tally.items), 'item')} from "
        f"{count(len(tally.judges), 'judge')}, with {count(gold, 'gold label') if gold else 'no gold labels'}. "
        f"{positive}Ranges are {100 * result.level:g}% intervals."
    )


def headline(result: "Result") -> str:
    shares = result.shares
    if result.scale == "binary":
        return (
            f"{result.prevalence} of items like these are truly positive; the raw verdicts say "
            f"{percent(shares['raw'].iloc[1])}."
        )
    if result.scale == "ordinal":
        mean, raw = result.mean_score, shares["raw"] @ result._tally.coding.scores
        return f"The true mean score is {figure(mean.value, mean.low, mean.high)}; the raw verdicts say {raw:.2f}."
    top = shares["value"].idxmax()
    return f"The commonest class is {quote(top)}, at {span(*shares.loc[top, ['value', 'low', 'high']])}."


def effect(result: "Result") -> str | None:
    if not ((found := result.effect) and (arms := result._setting.arms)):
        return None
    change = signed(found.value, found.low, found.high, as_points=result.scale == "binary")
    return f"The treatment effect is {change}, for {quote(arms[1])} against {quote(arms[0])}."


def winners(result: "Result") -> list[str]:
    """An answer for each setting in which the judges differ."""
    judges = result._tally.judges
    return [result._contest(by).sentence for by in factors(judges) or ["judge"]] if len(judges) > 1 else []


def judge_rows(result: "Result") -> list[list[str]]:
    """The judges' table, best first, under its header."""
    judges, binary = result.judges.sort_values("error", kind="stable"), result.scale == "binary"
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


def judge_key(result: "Result") -> str:
    errors = (
        "False positives: how often it says positive of a truly negative item (FPR). False negatives: the reverse "
        "(FNR). Error: the mean of the two."
        if result.scale == "binary"
        else "Error: how often it misses the exact class, with all classes weighing the same. Overall: with all items."
    )
    repeats = (
        " Noise: how often two of its repeats differ. Corr.: how far they repeat one mistake. Worth: its repeats, "
        "counted in independent ones."
    )
    return f"{errors}{repeats * bool(result.judges['noise'].notna().any())} Failed: calls that gave no verdict."


def _spans(judges: pd.DataFrame, rate: str) -> list[str]:
    return [span(*ends) for ends in judges[[rate, f"{rate}_low", f"{rate}_high"]].to_numpy()]
