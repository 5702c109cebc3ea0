"""Reasons to doubt that the gold is the sample it is taken for, and what it shows of a judge that passes everything."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import scipy

from llm_judge_lsm.core.findings import Finding, warning
from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.core.schema import BY_VERDICT, RANDOM
from llm_judge_lsm.core.tally import Tally
from llm_judge_lsm.core.words import listing, option, percent, quote
from llm_judge_lsm.models.baselines import ppi_mean
from llm_judge_lsm.models.patterns import clusters

from .agreement import gold_counts

PICKED = "gold_not_random"  # the code of the finding that the gold is no random sample

ENOUGH_FOR_PPI = 30  # labels
ENOUGH_TO_CLEAR_A_JUDGE = 60  # labels, after which a lack of bad outputs speaks for the system
FEWEST_COMPARED = 8  # items with gold, and items without, for their verdicts to be compared
FEWEST_BALANCED = 20  # labels, for an even split to be remarkable
FALSE_ALARMS = 0.005  # the chance that random gold is called picked
MOST = 0.9  # of a judge's verdicts
NEARLY_ALL = 0.95

SAY_BY_LABEL = option("gold_design", "by-label")
SAY_BY_VERDICT = option("gold_design", BY_VERDICT)
SAY_RANDOM = option("gold_design", RANDOM)


def gold_doubts(fit: Fit) -> Iterator[Finding]:
    yield from _lenient_judges(fit)
    if not fit.corrected or fit.method == "calibrated":
        return
    design = fit.options.gold_design
    yield from _one_sided(fit.tally, design)
    if design is None and (sign := _sign_of_picking(fit.tally)):
        yield sign
    elif design in (None, RANDOM):
        yield from _against_ppi(fit)


def _lenient_judges(fit: Fit) -> Iterator[Finding]:
    """Up to three judges that pass nearly everything, unless the gold shows that they are right to."""
    tally = fit.tally
    if not tally.kind.binary or fit.estimates.by_level is not None:
        return
    passes = tally.counts[..., 1].sum(axis=0)
    verdicts = tally.n.sum(axis=0)
    answered = tally.n > 0
    bad_items = answered[tally.anchors == 0].sum(axis=0)
    verdicts_on_bad_items = gold_counts(tally)[:, 0]
    verb = "passes" if tally.kind.says_pass else f"says {quote(tally.kind.positive)} to"
    has_little_gold = tally.labelled < ENOUGH_TO_CLEAR_A_JUDGE and fit.method != "calibrated"
    for judge in np.flatnonzero((passes >= MOST * verdicts) & (answered.sum(axis=0) >= 10))[:3]:
        name = "The judge" if len(tally.judges) == 1 else quote(tally.judges.index[judge])
        text = f"{name} {verb} nearly everything: {passes[judge]:,} of {verdicts[judge]:,} verdicts"
        wrongly_passed = verdicts_on_bad_items[judge, 1]
        on_bad_items = verdicts_on_bad_items[judge].sum()
        if bad_items[judge] >= 3 and wrongly_passed > on_bad_items / 2:
            yield warning(
                "lenient_judge",
                f"{text}, and {wrongly_passed:,} of the {on_bad_items:,} on items that people did not. "
                "Its approval says little.",
            )
        elif bad_items[judge] < 3 and passes[judge] >= NEARLY_ALL * verdicts[judge] and has_little_gold:
            yield warning(
                "lenient_judge",
                f"{text}. A good system and a lenient judge both look like this; only labels on bad outputs tell "
                "which.",
            )


def _one_sided(tally: Tally, design: str | None) -> Iterator[Finding]:
    labelled = tally.anchors >= 0
    names = tally.kind.classes
    gold_classes = np.unique(tally.anchors[labelled])
    if len(gold_classes) == 1:
        yield warning(
            "one_sided_gold",
            f"The gold is of one class only ({quote(names[gold_classes[0]])}), so it says little about errors on the "
            "other. Label more items, chosen at random.",
        )
    if design != BY_VERDICT or not labelled.any():
        return
    unchecked_verdicts = np.setdiff1d(tally.commonest[tally.answered], tally.commonest[labelled])
    if len(unchecked_verdicts):
        yield warning(
            "one_sided_gold",
            f"No item with the verdict {listing(names[code] for code in unchecked_verdicts)} has gold. "
            "What that verdict is worth is a guess. Label some of those too.",
        )


def _sign_of_picking(tally: Tally) -> Finding | None:
    """A warning if the labelled items' verdicts differ from the rest's by more than chance, or gold splits evenly."""
    labelled = (tally.anchors >= 0)[tally.answered]
    if min(labelled.sum(), (~labelled).sum()) < FEWEST_COMPARED:
        return None
    votes = tally.votes[tally.answered]
    case = clusters(tally.items.reindex(columns=["case"]))[tally.answered]
    classes = len(tally.kind.classes)
    tested = [1] if classes == 2 else list(range(classes))
    p_values = [_p_value_of_gap(votes[:, code], labelled, case) for code in tested]
    is_balanced = _imbalance(tally, tally.anchors) == 0 and tally.labelled >= FEWEST_BALANCED
    significance = 10 * FALSE_ALARMS if is_balanced else FALSE_ALARMS
    if min(p_values) * len(p_values) > significance:  # with Bonferroni's correction
        if not is_balanced:
            return None
        return warning(
            "gold_balanced",
            f"The gold is split exactly evenly. If it was made so, say {SAY_BY_LABEL}, or the rate may be far off. "
            f"If that is chance, say {SAY_RANDOM}.",
        )
    clearest = tested[np.argmin(p_values)]
    gap = (
        f"The judge says {quote(tally.kind.classes[clearest])} of {percent(votes[labelled, clearest].mean())} of the "
        f"labelled items, but of {percent(votes[~labelled, clearest].mean())} of the rest."
    )
    return _how_it_was_picked(tally, gap)


def _how_it_was_picked(tally: Tally, gap: str) -> Finding:
    """The warning for gold that is no random sample. If its verdicts split evenly, it was picked by them."""
    of_verdicts = _imbalance(tally, tally.commonest)
    if of_verdicts < _imbalance(tally, tally.anchors) and of_verdicts <= 0.04 * tally.labelled:
        text = f"{gap} They look picked by verdict, and then the figures hold. If so, say {SAY_BY_VERDICT}."
        return warning("gold_by_verdict", text)
    text = f"{gap} So the gold is hardly a random sample, and the rate may be far off."
    if len(np.unique(tally.anchors[tally.anchors >= 0])) == len(tally.kind.classes):
        text += f" If it was picked by its label, as a balanced set is, say {SAY_BY_LABEL}."
    return warning(PICKED, f"{text} If it was picked by verdict, say {SAY_BY_VERDICT}; if it is random, {SAY_RANDOM}.")


def _imbalance(tally: Tally, class_of_item: np.ndarray) -> int:
    """Among the labelled items, how many more are of the commonest class than of the rarest."""
    return int(np.ptp(np.bincount(class_of_item[tally.anchors >= 0], minlength=len(tally.kind.classes))))


def _p_value_of_gap(votes: np.ndarray, labelled: np.ndarray, case: np.ndarray) -> float:
    """The two-sided chance of so large a gap between the labelled items' votes and the rest's, in a random sample.

    A case's labelled items count as one unit, and so do its others. Votes of 0 and 1 get the exact hypergeometric
    test, and others its normal approximation.
    """
    units = pd.Series(votes).groupby(2 * case + labelled).mean()
    is_drawn = units.index.to_numpy() % 2 == 1
    values = units.to_numpy()
    population = len(values)
    n = is_drawn.sum()
    total = values[is_drawn].sum()
    if np.isin(values, (0, 1)).all():
        ones = values.sum()
        k = np.arange(n + 1)
        p = np.exp(_log_choose(ones, k) + _log_choose(population - ones, n - k) - _log_choose(population, n))
        return 2 * min(p[k <= total].sum(), p[k >= total].sum())
    spread = np.sqrt(values.var(ddof=1) * n * (1 - n / population)) + 1e-12
    continuity_correction = np.ptp(values) / 2
    return 2 * scipy.special.ndtr(-(abs(total - n * values.mean()) - continuity_correction) / spread)


def _log_choose(n: float, k: np.ndarray) -> np.ndarray:
    return scipy.special.gammaln(n + 1) - scipy.special.gammaln(k + 1) - scipy.special.gammaln(np.maximum(n - k + 1, 0))


def _against_ppi(fit: Fit) -> Iterator[Finding]:
    tally = fit.tally
    if not tally.kind.binary or tally.labelled < ENOUGH_FOR_PPI or fit.estimates.raters is not None:
        return
    ppi_rate, standard_error = ppi_mean(tally.votes[:, 1], tally.anchors)
    rate = np.median(fit.estimates.shares[:, 1])
    if abs(rate - ppi_rate) > 2.6 * standard_error + 1 / tally.labelled:
        yield warning(
            "against_ppi",
            f"The positive rate of {percent(rate)} disagrees with PPI++, which assumes less and gives "
            f"{percent(np.clip(ppi_rate, 0, 1))}. Check that the gold is a random sample, and label more.",
        )
