"""What would improve a result, and the one thing to do next on the way from a raw rate to a gate."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import scipy

from llm_judge_lsm.core.estimates import UNCORRECTED, Estimates
from llm_judge_lsm.core.findings import Finding, detail
from llm_judge_lsm.core.fit import Fit, Unanswered
from llm_judge_lsm.core.headings import Heading
from llm_judge_lsm.core.tally import ENOUGH_VERDICTS, Tally
from llm_judge_lsm.core.words import count, listing

from . import judges
from .checks import PICKED
from .claims import MAX_MISSING, missing_shares
from .planning import Forecast, rate_width
from .rates import true_draws
from .sheets import by_verdict_helps
from .systems import has_rivals

FIRST_LABELS = 30
FIRMLY_WRONG = 0.2  # the share of right verdicts up to which an item is no near miss

ENOUGH_LABELS = 100
WORTH_LABELLING = 0.15  # the share by which more labels must narrow the intervals


def advice(fit: Fit) -> Iterator[Finding]:
    tally, estimates = fit.tally, fit.estimates
    if fit.method == "calibrated" or not fit.corrected:
        return
    if not tally.labelled:
        yield detail("no_gold", _without_gold(tally, estimates))
    elif np.median(tally.n.sum(axis=1)) >= ENOUGH_VERDICTS and tally.kind.binary:
        yield detail("easy_or_hard", _easy_or_hard(tally, estimates))
    if estimates.method == "robust" and len(votes := judges.vote_histogram(fit)):
        ends = votes[(votes["k"] == 0) | (votes["k"] == votes["n"])]
        observed, expected = ends[["observed", "expected"]].sum() / votes["observed"].sum()
        if tally.kind.binary and observed > expected + 0.02 and len(tally.items) >= FIRST_LABELS:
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


@dataclass(frozen=True)
class Step:
    action: Literal["label", "sample", "fill", "use_gold", "design", "view", "rival", "gate", "report", "export"]
    sentence: str
    labels: int = 0  # how many to draw
    claim: tuple[str, float] | None = None  # an option of `gate`, and its value
    by_verdict: bool = False  # how the labels are best drawn
    criterion: str | None = None  # where it is for one of several
    lacks_model: bool = False  # whether a rival prompt must be told which model to ask


VIEW = Step("view", "See where the judge errs, and why:")
EXPORT = Step("export", "Write out each item's calibrated label.")


def next_step(criteria: Collection[Fit | Unanswered], one_run: bool = True, gold_asked: bool = True) -> Step:
    """For one criterion, or for several together. A gate or a report would not pool several runs as a fit does.

    Without `gold_asked`, what a fit says of that option dates from before it was saved, and is no longer to be mended.
    """
    fits = [fit for fit in criteria if isinstance(fit, Fit)]
    if gold_asked and (waiting := [fit for fit in fits if fit.found("gold_empty")]):
        return fill_in(waiting, "your sheet")
    if gold_asked and any(fit.found("gold_ignored") and not fit.tally.labelled for fit in fits):
        return Step("use_gold", "Use the gold labels that came with the verdicts.")
    if any(fit.found(PICKED) and not fit.found("one_sided_gold") for fit in fits):
        return Step("design", "Say how the gold was picked. For a set that was balanced by its labels:")
    if lacking := [fit for fit in fits if _lacks_labels(fit)]:
        return _first_labels(lacking, several=len(fits) > 1)
    if len(criteria) > 1 and (size := max(map(_labels_wanted, filter(_has_few_labels, fits)), default=0)):
        return Step("sample", f"Label {count(size, 'more item')} on each criterion, to narrow the ranges.", size)
    if len(criteria) == 1 and (step := _more_labels(*fits) or (_gate(*fits) if one_run else None)):
        return step
    if one_run:
        return Step("report", "See the judges' errors and the doubtful items on one page.")
    return EXPORT


def step_on_a_page(criteria: Collection[Fit | Unanswered], one_run: bool = True) -> Step:
    """There, labels are given on screen, and a report would say nothing new."""
    step, fits = next_step(criteria, one_run), [fit for fit in criteria if isinstance(fit, Fit)]
    if step.action in ("report", "export"):
        step = (len(criteria) == 1 and rival_for(*fits)) or EXPORT
    criterion = fits[0].reading.one_of_several if len(criteria) == 1 else None
    return replace(step, action="label" if step.action == "sample" else step.action, criterion=criterion)


def rival_for(fit: Fit) -> Step | None:
    """Only items that came with their text can be asked about again."""
    if not any(Heading(name).names("input", "output") for name in fit.tally.items):
        return None
    sentence = "Write a prompt that mends its mistakes, and ask again. The same labels then show what it fixed."
    return Step("rival", sentence, criterion=fit.reading.one_of_several, lacks_model="model" not in fit.tally.judges)


def fill_in(fits: Collection[Fit], sheet: str) -> Step:
    allowed, *others = {fit.kind.gold_words for fit in fits}
    words = f" with {listing(allowed, 20, 'or')}" if allowed and not others else ""
    return Step("fill", f'Fill in the "gold" column of {sheet}{words}, and fit again.')


def _unlabelled(fit: Fit) -> int:
    return len(fit.tally.items) - fit.tally.labelled


def _lacks_labels(fit: Fit) -> bool:
    return _unlabelled(fit) > 0 and (fit.found("drift") if fit.method == "calibrated" else not fit.tally.labelled)


def _labels_wanted(fit: Fit) -> int:
    """Up to the next round number, where more would narrow the ranges."""
    labelled = fit.tally.labelled
    size = min(_unlabelled(fit), (FIRST_LABELS if _has_few_labels(fit) else ENOUGH_LABELS) - labelled)
    return 0 if fit.method in ("calibrated", "by_label") else max(size, 0)


def _has_few_labels(fit: Fit) -> bool:
    return fit.tally.labelled < FIRST_LABELS / 2


def _first_labels(fits: list[Fit], several: bool) -> Step:
    size, fit = min(FIRST_LABELS, most := max(map(_unlabelled, fits))), fits[0]
    by_verdict = not several and size < most and by_verdict_helps(fit, fit.options)
    items = count(size, "item" if by_verdict else "random item") if size < most else f"the {count(size, 'item')}"
    if all(fit.corrected for fit in fits):
        gain = "to measure the judge's errors on them"
    else:
        gain = "to get corrected rates" if several else "to get a corrected rate"
    if not several and fit.has_true_rate and fit.method in (UNCORRECTED, "robust"):
        points = count(max(1, round(100 * rate_width(fit.estimates, size, fit.level))), "point")
        gain += f". The true rate's range should then be about {points} wide"
    return Step("sample", f"Label {items}{' on each criterion' * several}, {gain}.", size, by_verdict=by_verdict)


def _more_labels(fit: Fit) -> Step | None:
    if not (size := _labels_wanted(fit)):
        return None
    gain = Forecast.of(fit.tally, fit.estimates).narrowing(size)
    sentence = f"Label {count(size, 'more item')}, to narrow the ranges by about {gain:.0%}."
    if gain < WORTH_LABELLING and not _has_few_labels(fit) and not fit.found("one_sided_gold"):
        return None
    return Step("sample", sentence, size, by_verdict=by_verdict_helps(fit, fit.options))


def _gate(fit: Fit) -> Step | None:
    """At a round bar that the run clears today."""
    barred = fit.found("drift") or fit.found("fault_is_positive") or max(missing_shares(fit).values()) > MAX_MISSING
    if fit.kind.claim is None or barred or has_rivals(fit.tally):
        return None
    low = np.quantile(true_draws(fit), 0.02)
    option, bar = fit.kind.claim, low // fit.kind.bar_step * fit.kind.bar_step
    sentence = "Keep it from slipping, with a check that fails a build unless it is surely above a bar."
    return Step("gate", sentence, claim=(option, round(float(bar), 2))) if bar > 0 else None
