"""What a result rests on, and what would improve it."""

from collections.abc import Iterator

import numpy as np
import scipy

from llm_judge_lsm.basics.words import count
from llm_judge_lsm.core.estimates import Estimates
from llm_judge_lsm.core.findings import Finding, detail
from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.core.tally import ENOUGH_VERDICTS, Tally

from .figures import repeats
from .planning.forecast import Forecast

FIRST_LABELS = 30
FIRMLY_WRONG = 0.2  # the share of right verdicts up to which an item is no near miss


def advice(fit: Fit) -> Iterator[Finding]:
    tally, estimates = fit.tally, fit.estimates
    if fit.method == "calibrated" or not fit.corrected:
        return
    if not tally.labelled:
        yield detail("no_gold", _without_gold(tally, estimates))
    elif np.median(tally.n.sum(axis=1)) >= ENOUGH_VERDICTS and tally.coding.scale == "binary":
        yield detail("easy_or_hard", _easy_or_hard(tally, estimates))
    if estimates.method == "robust" and len(votes := repeats.histogram(fit)):
        ends = votes[(votes["k"] == 0) | (votes["k"] == votes["n"])]
        observed, expected = ends[["observed", "expected"]].sum() / votes["observed"].sum()
        if tally.coding.scale == "binary" and observed > expected + 0.02 and len(tally.items) >= FIRST_LABELS:
            yield detail(
                "correlated_repeats",
                f"A judge's repeats are unanimous on {observed:.0%} of the items; independent repeats would be on "
                f"{expected:.0%}. The figures allow for that.",
            )


def _without_gold(tally: Tally, estimates: Estimates) -> str:
    if estimates.method != "robust":
        return (
            "With no gold, the figures rest on the judges' consensus being right; labelling "
            f"{FIRST_LABELS} random items would measure the mistakes that they share."
        )
    return (
        "With no gold, the figures rest on how often real judges that vote like these were right on public data; "
        f"labelling {FIRST_LABELS} random items would check that, and narrow the intervals by about "
        f"{Forecast.of(tally, estimates).narrowing(FIRST_LABELS):.0%}."
    )


def _easy_or_hard(tally: Tally, estimates: Estimates) -> str:
    """The paper's distinction: repeats help only while the judges err less than half the time on every item."""
    rows = np.flatnonzero((tally.anchors >= 0) & tally.answered)
    votes = tally.counts[rows].sum(axis=1)
    n, right = votes.sum(axis=1), votes[np.arange(len(rows)), tally.anchors[rows]]
    missed, firm = right <= n / 2, int((right <= FIRMLY_WRONG * n).sum())
    by_chance = scipy.special.bdtr(np.floor(FIRMLY_WRONG * n), n, 0.5) / scipy.special.bdtr(n // 2, n, 0.5)
    seen = f"Of {count(len(rows), 'gold item')}, the majority vote missed {missed.sum()}, {firm} of them by far."
    biased = estimates.confusion[..., [0, 1], [1, 0]].mean(axis=(0, 1)).max() > 0.5
    if biased or (firm > 1 and scipy.special.bdtrc(firm - 1, missed.sum(), by_chance[missed].mean()) < 0.1):
        return f"{seen} This is the hard case: more repeats only reinforce a bias. More gold or a better judge helps."
    if firm <= 0.02 * len(rows) and len(rows) >= FIRST_LABELS:
        return f"{seen} This looks like the easy case: mistakes are mostly noise, which more repeats average out."
    return f"{seen} That is too little to tell the easy case, where repeats help, from a bias that they reinforce."
