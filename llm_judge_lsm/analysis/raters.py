"""The people who gave the gold: how often each errs, and how well a judge agrees with them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from llm_judge_lsm.core.cells import natural_order
from llm_judge_lsm.core.findings import Finding, warning
from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.core.tally import ENOUGH_SHARED, Tally
from llm_judge_lsm.models.problem import Raters

from .intervals import Interval, interval, named_intervals, remembered
from .measures import all_measures
from .rates import mean_draws

POOR_KAPPA = 0.3


@dataclass(frozen=True)
class Concord:
    """On the items that several people labelled and the judge answered."""

    items: int
    people: float  # how often two people agree
    judge: float  # how often a verdict and a person do
    difference: Interval


@remembered
def rater_table(fit: Fit) -> pd.DataFrame:
    """The error rates are NaN where gold was taken as true."""
    tally, labels = fit.tally, _with_others(fit.tally)
    names = pd.Index(sorted(labels["rater"].unique(), key=natural_order), name="rater")
    confusion = np.full((1, len(names), *fit.estimates.confusion.shape[2:]), np.nan)
    estimates = replace(fit.estimates, confusion=confusion, shares=fit.estimates.shares[:1])
    if fit.estimates.raters is not None and (raters := Raters.of(tally)):
        estimates = replace(fit.estimates, confusion=fit.estimates.raters[:, raters.place[names]])
    table = pd.DataFrame(named_intervals(all_measures(estimates), fit.level), names)
    labels["judges"] = np.where(tally.answered[labels["row"]], tally.votes[labels["row"], labels["label"]], np.nan)
    each, shared = labels.groupby("rater"), labels[labels["others"].notna()].groupby("rater")
    by_chance = {name: _by_chance(tally, own) for name, own in shared}
    agreement, chance = each["others"].mean(), pd.Series(by_chance, dtype=float)
    kappa = (agreement - chance) / (1 - chance).where(chance < 1)
    about = {"labels": each.size(), "shared": each["others"].count(), "agreement": agreement, "kappa": kappa}
    return table.assign(**about, judge_agreement=each["judges"].mean())


def discord(fit: Fit) -> Iterator[Finding]:
    """People who agree little leave the truth to be settled by the judges."""
    if fit.estimates.raters is None or (table := rater_table(fit).dropna(subset="kappa")).empty:
        return
    if (kappa := np.average(table["kappa"], weights=table["shared"])) < POOR_KAPPA:
        yield warning(
            "raters_disagree",
            f"The people agree little beyond chance (kappa {kappa:.2f}), so the figures lean on the judges, and may be "
            "far from their majority's. Agree on a rubric, or settle each item's one label.",
        )


def concord(fit: Fit, judge: str) -> Concord | None:
    if fit.tally.people.empty:
        return None
    tally = fit.tally.of_judges(fit.tally.judges.index.get_indexer([judge]))
    labels = _with_others(fit.tally)
    labels = labels[labels["others"].notna() & tally.answered[labels["row"]]]
    by_item = (
        labels.assign(judge=tally.votes[labels["row"], labels["label"]]).groupby("row")[["others", "judge"]].mean()
    )
    if len(by_item) < ENOUGH_SHARED:
        return None
    gaps = by_item["judge"] - by_item["others"]
    difference = replace(interval(mean_draws(gaps, fit.options.seed), fit.level), value=gaps.mean())
    return Concord(len(by_item), by_item["others"].mean(), by_item["judge"].mean(), difference)


def _with_others(tally: Tally) -> pd.DataFrame:
    """Each label, with the share of the item's other labels that are the same."""
    labels = tally.people.reset_index(drop=True)
    alike, others = labels.groupby(["row", "label"])["rater"].transform("size") - 1, tally.opinions[labels["row"]] - 1
    return labels.assign(others=alike / np.where(others > 0, others, np.nan))


def _by_chance(tally: Tally, own: pd.DataFrame) -> float:
    """How often one rater's labels would match the others' on the same items, were they shuffled."""
    labels = tally.people
    theirs = labels[labels["row"].isin(own["row"]) & (labels["rater"] != own["rater"].iloc[0])]
    weight = pd.Series(1 / (tally.opinions[theirs["row"]] - 1)).groupby(theirs["label"].to_numpy()).sum()
    return float((own["label"].value_counts(normalize=True) * weight / weight.sum()).sum())
