"""Reasons to doubt that the gold is the sample it is taken for, and what it shows of a judge that passes everything."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import scipy

from llm_judge_lsm.core.estimates import CALIBRATED
from llm_judge_lsm.core.findings import Finding, warning
from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.core.schema import BY_VERDICT, RANDOM
from llm_judge_lsm.core.tally import Tally
from llm_judge_lsm.core.words import count, listing, option, percent, quote
from llm_judge_lsm.models.baselines import ppi_mean
from llm_judge_lsm.models.coverage import Coverage, coverage_of, label_weights

from .agreement import gold_counts

PICKED = "gold_not_random"  # the code of the finding that the gold is no random sample

ENOUGH_FOR_PPI = 30  # labels
ENOUGH_TO_CLEAR_A_JUDGE = 60  # labels, after which a lack of bad outputs speaks for the system
FEWEST_COMPARED = 8  # items without gold, for their verdicts to be compared with the labelled ones
FEWEST_OVERTURNED = 3  # labels
HANDFUL = 10
FEWEST_BALANCED = 20  # labels, for an even split to be remarkable
FALSE_ALARMS = 0.005  # the chance that random gold is called picked
MOST = 0.9  # of a judge's verdicts
NEARLY_ALL = 0.95

SAY_BY_LABEL = option("gold_design", "by-label")
SAY_BY_VERDICT = option("gold_design", BY_VERDICT)
SAY_RANDOM = option("gold_design", RANDOM)


def gold_doubts(fit: Fit) -> Iterator[Finding]:
    yield from _lenient_judges(fit)
    if not fit.corrected or fit.borrows_errors:
        return
    tally, design = fit.tally, fit.options.gold_design
    yield from _one_sided(tally, design)
    coverage = coverage_of(tally, design)
    is_even = label_weights(tally, design) is None and not coverage.unknown.any()
    may_be_picked = design is None and coverage.unrecorded
    if may_be_picked and (sign := _sign_of_corrections(fit) or _sign_of_picking(tally, coverage)):
        yield sign
    elif design in (None, RANDOM) and is_even and tally.answered.all():
        yield from against_ppi(fit)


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
    has_little_gold = tally.labelled < ENOUGH_TO_CLEAR_A_JUDGE and fit.method != CALIBRATED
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


def _sign_of_corrections(fit: Fit) -> Finding | None:
    """A warning for labels such as people write down in passing: a handful of one class, or only the judge's slips."""
    tally = fit.tally
    labels, verdicts = (classes[(tally.anchors >= 0) & tally.answered] for classes in (tally.anchors, tally.commonest))
    if not len(labels) or tally.labelled > len(tally.items) / 2:
        return None
    if len(labels) < HANDFUL and len(set(labels)) == 1 and fit.method != CALIBRATED:  # which would outweigh them
        sign = f"There {'is' if len(labels) == 1 else 'are'} only {count(len(labels), 'label')}, all of one class"
    elif len(labels) >= FEWEST_OVERTURNED and tally.kind.binary and np.mean(labels != verdicts) >= MOST:
        sign = "Nearly every label overturns the judge's verdict"
    else:
        return None
    return warning(
        PICKED,
        f'{sign}, which is not how a random sample looks. If the items were picked, write "review" beside their '
        f'labels in a "gold_source" column, and label a sample. If they are random, say {SAY_RANDOM}.',
    )


def _sign_of_picking(tally: Tally, coverage: Coverage) -> Finding | None:
    """A warning if the labelled items' verdicts differ from the rest's by more than chance, or gold splits evenly."""
    compared = tally.answered & (coverage.unknown != 1)
    labelled = (tally.anchors >= 0)[compared]
    is_reweighed = tally.weights is None and np.ptp(coverage.weights[tally.anchors >= 0]) > 0.5
    if labelled.sum() < FEWEST_OVERTURNED or (~labelled).sum() < FEWEST_COMPARED or is_reweighed:
        return None
    votes, case = tally.votes[compared], tally.clusters.of_item[compared]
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


def against_ppi(fit: Fit) -> Iterator[Finding]:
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
