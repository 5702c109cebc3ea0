"""Reasons to doubt a fit, in plain words."""

from collections.abc import Iterator

import numpy as np

from llm_judge_lsm.basics.words import count, listing, option
from llm_judge_lsm.core.findings import Finding, warning
from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.methods.robust.consensus import distances

from .figures import repeats
from .figures.measures import measured
from .figures.thresholds import auc
from .gold_checks import gold_doubts
from .people import discord

ENOUGH = 30  # items, for a check to speak
SAMPLE = 5000
HOTTEST_STEADY = 0.1  # the temperature up to which identical repeats are no surprise


def doubts(fit: Fit) -> Iterator[Finding]:
    yield from gold_doubts(fit)
    yield from discord(fit)
    for code, check in CHECKS.items():
        if fit.tally.coding.scored and check in (_cached, _duplicates):  # scores may differ where their cuts do not
            continue
        if fit.corrected or check in (_unjudged, _cached, _one_order):  # the others need estimates
            yield from (warning(code, text) for text in check(fit))


def _unjudged(fit: Fit) -> Iterator[str]:
    if len(unjudged := fit.tally.items.index[fit.tally.n.sum(axis=1) == 0]):
        fate = "Each is taken to be like the rest." if fit.corrected else "The rate is that of the rest."
        yield f"{count(len(unjudged), 'item')} got no verdict at all: {listing(unjudged, 3)}. {fate}"


def _misfit(fit: Fit) -> Iterator[str]:
    if fit.estimates.expected_votes is None or (votes := repeats.histogram(fit)).empty:
        return
    bins = votes[votes["expected"] + votes["observed"] >= 5]
    misfit = (4 * (np.sqrt(bins["observed"]) - np.sqrt(bins["expected"])) ** 2).sum()  # Freeman-Tukey
    if misfit > len(bins) + 4 * np.sqrt(2 * len(bins)):
        observed, expected = votes.loc[(votes["k"] == 0) | (votes["k"] == votes["n"]), ["observed", "expected"]].sum()
        yield (
            f"The votes do not look as this model expects: a judge's repeats were unanimous {observed:,.0f} times, "
            f'where it expects {expected:,.0f}. Its error rates are likely too low. Use `method="robust"`.'
        )


def _cached(fit: Fit) -> Iterator[str]:
    tally = fit.tally
    repeated = (tally.n > 1).sum(axis=0) >= ENOUGH
    steady = (np.einsum("ijk->ij", tally.counts > 0, dtype=np.int8) < 2).all(axis=0)
    temperature = tally.judges.reindex(columns=["temperature"])["temperature"]
    cold = np.array([isinstance(value, int | float) and value <= HOTTEST_STEADY for value in temperature])
    if (suspect := repeated & steady & ~cold).any():
        yield (
            f"The repeats of {listing(tally.judges.index[suspect], 3)} never differ. Unless that is temperature 0, "
            "they look cached or share a seed. They are worth one verdict."
        )


def _duplicates(fit: Fit) -> Iterator[str]:
    tally = fit.tally
    if len(tally.items) < ENOUGH:
        return
    counts = tally.counts[:: 1 + len(tally.items) // SAMPLE]
    error, seen = measured(fit.estimates, "overall").mean(axis=0), np.asarray(counts.any(axis=2), float)
    close = distances(tally, counts, np.ones(len(counts))) < np.minimum.outer(error, error).clip(max=0.1) / 20
    if len(twins := np.argwhere(np.triu(close & (seen.T @ seen >= ENOUGH), 1))):
        more = f", as do {count(len(twins) - 1, 'other pair')}" if len(twins) > 1 else ""
        yield (
            f"Near-duplicate judges: {listing(tally.judges.index[twins[0]])} give almost the same verdicts{more}. "
            "Their agreement is no second opinion."
        )


def _guessing(fit: Fit) -> Iterator[str]:
    tally = fit.tally
    guessing = (measured(fit.estimates) > 1 - 1 / len(tally.coding.classes) - 0.01).mean(axis=0) > 0.25
    if fit.estimates.by_level is not None:
        guessing = (auc(fit) < 0.51).mean(axis=0) > 0.25
    if guessing.any() and len(tally.items) >= ENOUGH:
        yield f"No better than chance, as far as can be told: {listing(tally.judges.index[guessing], 3)}."


def _upside_down(fit: Fit) -> Iterator[str]:
    if ((auc(fit) < 0.5).mean(axis=0) > 0.95).all():
        way = option("lower_is_better", not fit.tally.coding.prefers_low)
        yield f"The items that should pass have the worse scores. Check the gold, or say {way}."


def _one_order(fit: Fit) -> Iterator[str]:
    tally = fit.tally
    if not (tally.coding.of_pairs and "order" in tally.items) or tally.labelled:
        return
    if tally.items["order"].nunique() == 1:
        yield "Every pair was shown in one order, and judges often prefer a place. Ask in both orders, or add gold."


CHECKS = {
    "upside_down": _upside_down,
    "one_order": _one_order,
    "unjudged_items": _unjudged,
    "misfit": _misfit,
    "cached_repeats": _cached,
    "duplicate_judges": _duplicates,
    "guessing_judge": _guessing,
}
