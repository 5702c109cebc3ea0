"""The people who gave the gold: how often each errs, and how well a judge agrees with them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from llm_judge_lsm.core.cells import natural_order
from llm_judge_lsm.core.estimates import Estimates
from llm_judge_lsm.core.findings import Finding, warning
from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.core.tally import ENOUGH_SHARED, Tally
from llm_judge_lsm.models.problem import Raters

from .intervals import Interval, interval, named_intervals, remembered
from .measures import all_measures
from .raw import mean_draws

POOR_KAPPA = 0.3


@remembered
def rater_table(fit: Fit) -> pd.DataFrame:
    """A row for each person. The error rates are NaN where gold was taken as true."""
    tally = fit.tally
    labels = _labels_with_agreement(tally)
    names = pd.Index(sorted(labels["rater"].unique(), key=natural_order), name="rater")
    errors = pd.DataFrame(named_intervals(all_measures(_raters_as_judges(fit, names)), fit.level), names)

    labels["judges"] = np.where(tally.answered[labels["row"]], tally.votes[labels["row"], labels["label"]], np.nan)
    by_rater = labels.groupby("rater")
    agreement = by_rater["others"].mean()
    on_shared_items = labels[labels["others"].notna()].groupby("rater")
    by_chance = pd.Series({name: _chance_agreement(tally, rows) for name, rows in on_shared_items}, dtype=float)
    return errors.assign(
        labels=by_rater.size(),
        shared=by_rater["others"].count(),
        agreement=agreement,
        kappa=(agreement - by_chance) / (1 - by_chance).where(by_chance < 1),
        judge_agreement=by_rater["judges"].mean(),
    )


def discord(fit: Fit) -> Iterator[Finding]:
    """A warning where people agree little, as that leaves the truth to be settled by the judges."""
    if fit.estimates.raters is None:
        return
    table = rater_table(fit).dropna(subset="kappa")
    if table.empty:
        return
    kappa = np.average(table["kappa"], weights=table["shared"])
    if kappa < POOR_KAPPA:
        yield warning(
            "raters_disagree",
            f"The people agree little beyond chance (kappa {kappa:.2f}), so the figures lean on the judges, and may be "
            "far from their majority's. Agree on a rubric, or settle each item's one label.",
        )


@dataclass(frozen=True)
class Concord:
    """Agreement on the items that several people labelled and the judge answered."""

    items: int
    people: float  # how often two people agree
    judge: float  # how often a verdict and a person do
    difference: Interval  # judge less people


def concord(fit: Fit, judge: str) -> Concord | None:
    """How the judge agrees with the people, and they with each other. None if few items have several labels."""
    if fit.tally.people.empty:
        return None
    of_judge = fit.tally.of_judges(fit.tally.judges.index.get_indexer([judge]))
    labels = _labels_with_agreement(fit.tally)
    labels = labels[labels["others"].notna() & of_judge.answered[labels["row"]]]
    labels = labels.assign(judge=of_judge.votes[labels["row"], labels["label"]])
    by_item = labels.groupby("row")[["others", "judge"]].mean()
    if len(by_item) < ENOUGH_SHARED:
        return None
    gaps = by_item["judge"] - by_item["others"]
    difference = replace(interval(mean_draws(gaps, fit.options.seed), fit.level), value=gaps.mean())
    return Concord(
        items=len(by_item), people=by_item["others"].mean(), judge=by_item["judge"].mean(), difference=difference
    )


def _raters_as_judges(fit: Fit, names: pd.Index) -> Estimates:
    """The estimates with the people's confusion in place of the judges', so that the same measures apply."""
    estimates = fit.estimates
    if estimates.raters is not None and (raters := Raters.of(fit.tally)):
        return replace(estimates, confusion=estimates.raters[:, raters.place[names]])
    unknown = np.full((1, len(names), *estimates.confusion.shape[2:]), np.nan)
    return replace(estimates, confusion=unknown, shares=estimates.shares[:1])


def _labels_with_agreement(tally: Tally) -> pd.DataFrame:
    """Each label, and as "others" the share of its item's other labels that are the same. NaN if there are none."""
    labels = tally.people.reset_index(drop=True)
    alike = labels.groupby(["row", "label"])["rater"].transform("size") - 1
    others = tally.opinions[labels["row"]] - 1
    return labels.assign(others=alike / np.where(others > 0, others, np.nan))


def _chance_agreement(tally: Tally, of_rater: pd.DataFrame) -> float:
    """How often one rater's labels would match the others' on the same items, were they shuffled."""
    labels = tally.people
    of_others = labels[labels["row"].isin(of_rater["row"]) & (labels["rater"] != of_rater["rater"].iloc[0])]
    weights = pd.Series(1 / (tally.opinions[of_others["row"]] - 1))  # so that each item counts once
    by_class = weights.groupby(of_others["label"].to_numpy()).sum()
    return float((of_rater["label"].value_counts(normalize=True) * by_class / by_class.sum()).sum())
