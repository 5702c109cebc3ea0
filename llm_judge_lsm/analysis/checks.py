"""Reasons to doubt a fit or its gold, in plain words."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import scipy

from llm_judge_lsm.core.findings import Finding, warning
from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.core.tally import Tally
from llm_judge_lsm.core.words import count, listing, option, percent, quote
from llm_judge_lsm.models.baselines import ppi_mean
from llm_judge_lsm.models.patterns import clusters
from llm_judge_lsm.models.robust.consensus import distances

from . import judges
from .agreement import gold_counts
from .measures import auc, error_draws
from .raters import discord

ENOUGH_ITEMS = 30  # items, for a check to speak
SAMPLE = 5000
HOTTEST_STEADY = 0.1  # the temperature up to which identical repeats are no surprise

ENOUGH_LABELS = 30  # labels, for PPI++ to speak
FEWEST = 8  # items on either side, for their verdicts to be compared
FEWEST_BALANCED = 20
FALSE_ALARMS = 0.005
MOST, NEARLY_ALL = 0.9, 0.95
PICKED = "gold_not_random"


def doubts(fit: Fit) -> Iterator[Finding]:
    yield from gold_doubts(fit)
    yield from discord(fit)
    for code, check in CHECKS.items():
        if fit.kind.keeps_scores and check in (_cached, _duplicates):  # scores may differ where their cuts do not
            continue
        if fit.corrected or check in (_unjudged, _cached, _one_order):  # the others need estimates
            yield from (warning(code, text) for text in check(fit))


def _unjudged(fit: Fit) -> Iterator[str]:
    if len(unjudged := fit.tally.items.index[fit.tally.n.sum(axis=1) == 0]):
        fate = "Each is taken to be like the rest." if fit.corrected else "The rate is that of the rest."
        yield f"{count(len(unjudged), 'item')} got no verdict at all: {listing(unjudged, 3)}. {fate}"


def _misfit(fit: Fit) -> Iterator[str]:
    if fit.estimates.expected_votes is None or (votes := judges.vote_histogram(fit)).empty:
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
    repeated = (tally.n > 1).sum(axis=0) >= ENOUGH_ITEMS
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
    if len(tally.items) < ENOUGH_ITEMS:
        return
    counts = tally.counts[:: 1 + len(tally.items) // SAMPLE]
    error, seen = error_draws(fit.estimates, "overall").mean(axis=0), np.asarray(counts.any(axis=2), float)
    close = distances(tally, counts, np.ones(len(counts))) < np.minimum.outer(error, error).clip(max=0.1) / 20
    if len(twins := np.argwhere(np.triu(close & (seen.T @ seen >= ENOUGH_ITEMS), 1))):
        more = f", as do {count(len(twins) - 1, 'other pair')}" if len(twins) > 1 else ""
        yield (
            f"Near-duplicate judges: {listing(tally.judges.index[twins[0]])} give almost the same verdicts{more}. "
            "Their agreement is no second opinion."
        )


def _guessing(fit: Fit) -> Iterator[str]:
    tally = fit.tally
    guessing = (error_draws(fit.estimates) > 1 - 1 / len(tally.kind.classes) - 0.01).mean(axis=0) > 0.25
    if fit.estimates.by_level is not None:
        guessing = (auc(fit) < 0.51).mean(axis=0) > 0.25
    if guessing.any() and len(tally.items) >= ENOUGH_ITEMS:
        yield f"No better than chance, as far as can be told: {listing(tally.judges.index[guessing], 3)}."


def _upside_down(fit: Fit) -> Iterator[str]:
    if ((auc(fit) < 0.5).mean(axis=0) > 0.95).all():
        way = option("lower_is_better", not fit.kind.lower_is_better)
        yield f"The items that should pass have the worse scores. Check the gold, or say {way}."


def _one_order(fit: Fit) -> Iterator[str]:
    tally = fit.tally
    if not (tally.kind.paired and "order" in tally.items) or tally.labelled:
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


def gold_doubts(fit: Fit) -> Iterator[Finding]:
    yield from _lenient(fit)
    if not fit.corrected or fit.method == "calibrated":
        return
    yield from _one_sided(fit.tally, fit.options.gold_design)
    picked = list(_picked(fit.tally)) if fit.options.gold_design is None else []
    yield from picked or (_against_ppi(fit) if fit.options.gold_design in (None, "random") else ())


def _one_sided(tally: Tally, design: str | None) -> Iterator[Finding]:
    labelled, names = tally.anchors >= 0, tally.kind.classes
    if len(classes := np.unique(tally.anchors[labelled])) == 1:
        yield warning(
            "one_sided_gold",
            f"The gold is of one class only ({quote(names[classes[0]])}), so it says little about errors on the other. "
            "Label more items, chosen at random.",
        )
    unseen = np.setdiff1d(tally.commonest[tally.answered], tally.commonest[labelled])
    if design == "by-verdict" and labelled.any() and len(unseen):
        said = f"No item with the verdict {listing(names[own] for own in unseen)} has gold."
        yield warning("one_sided_gold", f"{said} What that verdict is worth is a guess. Label some of those too.")


def _picked(tally: Tally) -> Iterator[Finding]:
    """Labelled items whose verdicts differ from the rest's by more than chance. An even split shows what was picked."""
    answered = tally.answered
    labelled, votes = (tally.anchors >= 0)[answered], tally.votes[answered]
    if min(labelled.sum(), (~labelled).sum()) < FEWEST:
        return
    case = clusters(tally.items.reindex(columns=["case"]))[answered]
    chances = [_chance_of_gap(own, labelled, case) for own in votes.T[1 if votes.shape[1] == 2 else 0 :]]
    verdicts, gold = (
        np.ptp(np.bincount(own[tally.anchors >= 0], minlength=votes.shape[1]))
        for own in (tally.commonest, tally.anchors)
    )
    by_label, by_verdict, random = (option("gold_design", name) for name in ("by-label", "by-verdict", "random"))
    balanced = gold == 0 and tally.labelled >= FEWEST_BALANCED
    if min(chances) * len(chances) > FALSE_ALARMS * (10 if balanced else 1):
        said = f"The gold is split exactly evenly. If it was made so, say {by_label}, or the rate may be far off."
        yield from [warning("gold_balanced", f"{said} If that is chance, say {random}.")] * bool(balanced)
        return
    shown = 1 if votes.shape[1] == 2 else int(np.argmin(chances))
    sign = (
        f"The judge says {quote(tally.kind.classes[shown])} of {percent(votes[labelled, shown].mean())} of the "
        f"labelled items, but of {percent(votes[~labelled, shown].mean())} of the rest."
    )
    if verdicts < gold and verdicts <= 0.04 * tally.labelled:
        yield warning(
            "gold_by_verdict",
            f"{sign} They look picked by verdict, and then the figures hold. If so, say {by_verdict}.",
        )
    else:
        said = f"{sign} So the gold is hardly a random sample, and the rate may be far off."
        if len(np.unique(tally.anchors[tally.anchors >= 0])) == votes.shape[1]:
            said += f" If it was picked by its label, as a balanced set is, say {by_label}."
        yield warning(PICKED, f"{said} If it was picked by verdict, say {by_verdict}; if it is random, {random}.")


def _chance_of_gap(votes: np.ndarray, labelled: np.ndarray, case: np.ndarray) -> float:
    """Had so many been drawn at random. A case's labelled items count as one, and so do its others."""
    units = pd.Series(votes).groupby(2 * case + labelled).mean()
    drawn, values = units.index.to_numpy() % 2 == 1, units.to_numpy()
    (size, n), total = (len(values), drawn.sum()), values[drawn].sum()
    if np.isin(values, (0, 1)).all():
        seen = np.arange(n + 1)
        log_p = _log_choose(values.sum(), seen) + _log_choose(size - values.sum(), n - seen) - _log_choose(size, n)
        return 2 * min(np.exp(log_p[seen <= total]).sum(), np.exp(log_p[seen >= total]).sum())
    spread = np.sqrt(values.var(ddof=1) * n * (1 - n / size)) + 1e-12
    return 2 * scipy.special.ndtr(-(abs(total - n * values.mean()) - np.ptp(values) / 2) / spread)


def _log_choose(n: float, k: np.ndarray) -> np.ndarray:
    return scipy.special.gammaln(n + 1) - scipy.special.gammaln(k + 1) - scipy.special.gammaln(np.maximum(n - k + 1, 0))


def _against_ppi(fit: Fit) -> Iterator[Finding]:
    tally = fit.tally
    if not tally.kind.binary or tally.labelled < ENOUGH_LABELS or fit.estimates.raters is not None:
        return
    (theirs, error), ours = ppi_mean(tally.votes[:, 1], tally.anchors), np.median(fit.estimates.shares[:, 1])
    if abs(ours - theirs) > 2.6 * error + 1 / tally.labelled:
        yield warning(
            "against_ppi",
            f"The positive rate of {percent(ours)} disagrees with PPI++, which assumes less and gives "
            f"{percent(np.clip(theirs, 0, 1))}. Check that the gold is a random sample, and label more.",
        )


def _lenient(fit: Fit) -> Iterator[Finding]:
    tally = fit.tally
    if not tally.kind.binary or fit.estimates.by_level is not None:
        return
    passes, calls, asked = tally.counts[..., 1].sum(axis=0), tally.n.sum(axis=0), tally.n > 0
    failures, on_failures = asked[tally.anchors == 0].sum(axis=0), gold_counts(tally)[:, 0]
    does = "passes" if tally.kind.says_pass else f"says {quote(tally.kind.positive)} to"
    unchecked = tally.labelled < 2 * ENOUGH_LABELS and fit.method != "calibrated"
    for judge in np.flatnonzero((passes >= MOST * calls) & (asked.sum(axis=0) >= 10))[:3]:
        name = "The judge" if len(calls) == 1 else quote(tally.judges.index[judge])
        said = f"{name} {does} nearly everything: {passes[judge]:,} of {calls[judge]:,} verdicts"
        missed, of = on_failures[judge, 1], on_failures[judge].sum()
        if failures[judge] >= 3 and missed > of / 2:
            said += f", and {missed:,} of the {of:,} on items that people did not. Its approval says little."
        elif failures[judge] < 3 and passes[judge] >= NEARLY_ALL * calls[judge] and unchecked:
            said += ". A good system and a lenient judge both look like this; only labels on bad outputs tell which."
        else:
            continue
        yield warning("lenient_judge", said)
