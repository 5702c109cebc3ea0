"""Reasons to doubt a fit, in plain words. Those that concern its gold are in `gold_checks`."""

from collections.abc import Iterator

import numpy as np

from llm_judge_lsm.core.findings import Finding, warning
from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.core.tally import Tally
from llm_judge_lsm.core.words import count, listing, option
from llm_judge_lsm.models.robust.consensus import distances
from llm_judge_lsm.models.unseen import FEWEST_DIFFERING

from .gold_checks import gold_doubts
from .grounds import findings_on_the_items
from .judges import unanimous_items, vote_histogram
from .measures import auc, error_draws
from .raters import discord

ENOUGH_ITEMS = 30  # for a check to speak
SAMPLE = 5000  # items on which judges are compared with one another
HOTTEST_STEADY = 0.1  # the temperature up to which identical repeats are no surprise


def doubts(fit: Fit) -> Iterator[Finding]:
    """Every warning that the checks raise. Those that look at the judges' errors need a corrected fit."""
    yield from gold_doubts(fit)
    yield from discord(fit)
    if fit.corrected:
        yield from _scores_upside_down(fit)
    yield from _shown_in_one_order(fit.tally)
    yield from findings_on_the_items(fit)
    if fit.corrected:
        yield from _misfit(fit)
    if not fit.kind.keeps_scores:  # scores may differ where their cuts do not
        yield from _cached_repeats(fit.tally)
        if fit.corrected:
            yield from _duplicate_judges(fit)
    if fit.corrected:
        yield from _guessing_judges(fit)


def _scores_upside_down(fit: Fit) -> Iterator[Finding]:
    chance_of_reversed = (auc(fit) < 0.5).mean(axis=0)
    if (chance_of_reversed > 0.95).all():
        remedy = option("lower_is_better", not fit.kind.lower_is_better)
        text = f"The items that should pass have the worse scores. Check the gold, or say {remedy}."
        yield warning("upside_down", text)


def _shown_in_one_order(tally: Tally) -> Iterator[Finding]:
    if tally.kind.paired and "order" in tally.items and not tally.labelled and tally.items["order"].nunique() == 1:
        yield warning(
            "one_order",
            "Every pair was shown in one order, and judges often prefer a place. Ask in both orders, or add gold.",
        )


def _misfit(fit: Fit) -> Iterator[Finding]:
    """The votes against those that the model predicts, by the Freeman-Tukey statistic."""
    if fit.estimates.expected_votes is None:
        return
    histogram = vote_histogram(fit)
    if histogram.empty:
        return
    bins = histogram[histogram["expected"] + histogram["observed"] >= 5]
    statistic = (4 * (np.sqrt(bins["observed"]) - np.sqrt(bins["expected"])) ** 2).sum()
    if statistic > len(bins) + 4 * np.sqrt(2 * len(bins)):  # four standard deviations above a chi-square's mean
        observed, expected = unanimous_items(histogram)
        yield warning(
            "misfit",
            f"The votes do not look as this model expects: a judge's repeats were unanimous {observed:,.0f} times, "
            f'where it expects {expected:,.0f}. Its error rates are likely too low. Use `method="robust"`.',
        )


def _cached_repeats(tally: Tally) -> Iterator[Finding]:
    is_repeated = (tally.n > 1).sum(axis=0) >= ENOUGH_ITEMS
    different_verdicts = np.einsum("ijk->ij", tally.counts > 0, dtype=np.int8)
    never_differs = (different_verdicts < 2).all(axis=0)
    temperatures = tally.judges.reindex(columns=["temperature"])["temperature"]
    is_cold = np.array([isinstance(value, int | float) and value <= HOTTEST_STEADY for value in temperatures])
    suspect = is_repeated & never_differs & ~is_cold
    if suspect.any():
        yield warning(
            "cached_repeats",
            f"The repeats of {listing(tally.judges.index[suspect], 3)} never differ. Unless that is temperature 0, "
            "they look cached or share a seed. They are worth one verdict.",
        )


def _duplicate_judges(fit: Fit) -> Iterator[Finding]:
    """Judges that differ from each other far less often than the better of them errs."""
    tally = fit.tally
    if len(tally.items) < ENOUGH_ITEMS:
        return
    counts = tally.counts[:: 1 + len(tally.items) // SAMPLE]
    error = error_draws(fit.estimates, "overall").mean(axis=0)
    are_close = distances(tally, counts, np.ones(len(counts))) < np.minimum.outer(error, error).clip(max=0.1) / 20
    answered = np.asarray(counts.any(axis=2), float)
    share_enough_items = answered.T @ answered >= ENOUGH_ITEMS
    twins = np.argwhere(np.triu(are_close & share_enough_items, 1))
    if len(twins):
        more = f", as do {count(len(twins) - 1, 'other pair')}" if len(twins) > 1 else ""
        yield warning(
            "duplicate_judges",
            f"Near-duplicate judges: {listing(tally.judges.index[twins[0]])} give almost the same verdicts{more}. "
            "Their agreement is no second opinion.",
        )


def _guessing_judges(fit: Fit) -> Iterator[Finding]:
    tally = fit.tally
    if len(tally.items) < ENOUGH_ITEMS:
        return
    if fit.estimates.by_level is None:
        error_of_a_guess = 1 - 1 / len(tally.kind.classes)
        no_better = error_draws(fit.estimates) > error_of_a_guess - 0.01
    else:
        no_better = auc(fit) < 0.51
    fresh_labels = ((tally.known >= 0)[:, None] & ~tally.seen).sum(axis=0)
    is_untested = tally.seen.any(axis=0) & (fresh_labels < FEWEST_DIFFERING)
    may_guess = (no_better.mean(axis=0) > 0.25) & ~is_untested
    if may_guess.any():
        text = f"No better than chance, as far as can be told: {listing(tally.judges.index[may_guess], 3)}."
        yield warning("guessing_judge", text)
