"""What would improve a result, and the one thing to do next on the way from a raw rate to a calibration."""

import math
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
from llm_judge_lsm.models.coverage import coverage_of
from llm_judge_lsm.models.unknown import without_labels

from .agreement import agreement_table
from .claims import MAX_MISSING, missing_shares
from .gold_checks import PICKED
from .grounds import JUDGE_CHANGED, grounds_of, is_stopped, unknown_share
from .judges import unanimous_items, vote_histogram
from .planning import Forecast, rate_width
from .sheets import by_verdict_helps
from .systems import has_rivals
from .thresholds import at_threshold, can_be_cut_anew

FIRST_LABELS = 30
ENOUGH_LABELS = 100
WORTH_LABELLING = 0.15  # the share by which more labels must narrow the intervals
WORTH_A_LOOK = 0.05  # the share of the items that are new since the labels
WEAK_KAPPA = 0.4
WORTH_REPEATING = 0.75  # the majority's share of one verdict's mistakes, at most
FIRMLY_WRONG = 0.2  # the share of right verdicts up to which an item is no near miss


# The next step


@dataclass(frozen=True)
class Step:
    action: Literal[
        "label", "sample", "fill", "use_gold", "design", "view", "rival", "improve", "save", "report", "export"
    ]
    sentence: str
    labels: int = 0  # how many to draw
    by_verdict: bool = False  # how the labels are best drawn
    criterion: str | None = None  # where it is for one of several
    of_systems: bool = False  # whether the labels are for the outputs of several
    lacks_model: bool = False  # whether a rival prompt must be told which model to ask


VIEW = Step("view", "See where the judge errs, and why:")
REPORT = Step("report", "See the judges' errors and the doubtful items on one page.")
EXPORT = Step("export", "Write out each item's calibrated label.")


def next_step(criteria: Collection[Fit | Unanswered], one_run: bool = True, gold_asked: bool = True) -> Step:
    """The one thing to do next, for one criterion or for several together.

    one_run: if False, no calibration or report is offered, as they would not pool the runs as a fit does.
    gold_asked: if False, a fit's findings on `gold=` date from before it was saved, and are no longer to be mended.
    """
    fits = [fit for fit in criteria if isinstance(fit, Fit)]
    step = _mend_the_gold(fits, gold_asked) or _first_labels(fits) or _labels_on_new_items(fits)
    if step is None and len(criteria) > 1:
        step = _more_labels_on_each(fits)
    if step is None and len(criteria) == 1:
        step = _more_labels(fits[0])
        if step is None and one_run:
            step = _better_judge(fits[0]) or _keep_a_calibration(fits[0])
    step = step or (REPORT if one_run else EXPORT)
    return replace(step, of_systems=any(map(_holds_several_versions, fits)))


def _holds_several_versions(fit: Fit) -> bool:
    return "case" in fit.tally.items and bool(fit.tally.items["case"].dropna().duplicated().any())


def step_on_a_page(criteria: Collection[Fit | Unanswered], one_run: bool = True) -> Step:
    """The next step as a page shows it. There, labels are given on screen, and a report would say nothing new."""
    step = next_step(criteria, one_run)
    fits = [fit for fit in criteria if isinstance(fit, Fit)]
    only_fit = fits[0] if len(criteria) == 1 else None
    if step.action == "sample":
        step = replace(step, action="label")
    elif step.action in ("report", "export", "view"):
        rival = rival_for(only_fit) if only_fit else None
        step = rival or EXPORT
    return replace(step, criterion=only_fit.reading.one_of_several if only_fit else None)


def rival_for(fit: Fit) -> Step | None:
    """The step of trying another prompt. None unless the items came with their text, to be asked about again."""
    if not any(Heading(name).names("input", "output") for name in fit.tally.items):
        return None
    sentence = "Write a prompt that mends its mistakes, and ask again. The same labels then show what it fixed."
    return Step("rival", sentence, criterion=fit.reading.one_of_several, lacks_model="model" not in fit.tally.judges)


def fill_in(fits: Collection[Fit], sheet: str) -> Step:
    """The step of filling in a sheet. It names the words to write, where all the criteria take the same."""
    words, *other_words = {fit.kind.gold_words for fit in fits}
    with_words = f" with {listing(words, 20, 'or')}" if words and not other_words else ""
    return Step("fill", f'Fill in the "gold" column of {sheet}{with_words}, and fit again.')


def _mend_the_gold(fits: list[Fit], gold_asked: bool) -> Step | None:
    if gold_asked:
        if with_empty_sheet := [fit for fit in fits if fit.found("gold_empty")]:
            return fill_in(with_empty_sheet, "your sheet")
        if any(fit.found("gold_ignored") and not fit.tally.labelled for fit in fits):
            return Step("use_gold", "Use the gold labels that came with the verdicts.")
    if any(fit.found(PICKED) and not fit.found("one_sided_gold") for fit in fits):
        return Step("design", "Say how the gold was picked. For a set that was balanced by its labels:")
    return None


def _first_labels(fits: list[Fit]) -> Step | None:
    lacking = [fit for fit in fits if _lacks_labels(fit)]
    if not lacking:
        return None
    first = lacking[0]
    are_several = len(fits) > 1
    unlabelled = max(map(_count_unlabelled, lacking))
    size = min(FIRST_LABELS, unlabelled)
    by_verdict = not are_several and size < unlabelled and by_verdict_helps(first, first.options)

    if size == unlabelled:
        what = f"the {count(size, 'item')}"
    elif by_verdict:
        what = count(size, "item")
    else:
        what = count(size, "random item")
    if are_several:
        what += " on each criterion"

    if all(fit.corrected for fit in lacking):
        purpose = "to measure the judge's errors on them"
    elif are_several:
        purpose = "to get corrected rates"
    else:
        purpose = "to get a corrected rate"

    sentence = f"Label {what}, {purpose}."
    if not are_several and first.has_true_rate and first.method in (UNCORRECTED, "robust"):
        points = max(1, round(100 * rate_width(first.estimates, size, first.level)))
        sentence += f" The true rate's range should then be about {count(points, 'point')} wide."
    return Step("sample", sentence, labels=size, by_verdict=by_verdict)


def labels_for_new_items(tally: Tally, gold_design: str | None) -> int:
    """How many would speak for the items that the labels so far do not, up to a first round of them."""
    coverage = coverage_of(tally, gold_design)
    share = without_labels(tally, coverage).share(tally.weight)
    in_proportion = math.ceil(tally.labelled * share / max(1 - share, 0.01))
    gaps = sum(map(len, coverage.gaps.values()))
    return min(max(gaps, in_proportion), FIRST_LABELS, len(tally.items) - tally.labelled)


def _labels_on_new_items(fits: list[Fit]) -> Step | None:
    shares = {fit: unknown_share(fit) for fit in fits}
    if not shares or max(shares.values()) < WORTH_A_LOOK:
        return None
    fit = max(shares, key=shares.__getitem__)
    size = labels_for_new_items(fit.tally, fit.options.gold_design)
    sentence = f"Label {count(size, 'item')} that the labels do not speak for, to narrow the range."
    return Step("sample", sentence, labels=size) if size else None


def _more_labels_on_each(fits: list[Fit]) -> Step | None:
    size = max((_labels_wanted(fit) for fit in fits if _has_few_labels(fit)), default=0)
    if not size:
        return None
    return Step("sample", f"Label {count(size, 'more item')} on each criterion, to narrow the ranges.", labels=size)


def _more_labels(fit: Fit) -> Step | None:
    size = _labels_wanted(fit)
    if not size:
        return None
    narrowing = Forecast.of(fit.tally, fit.estimates).narrowing(size)
    if narrowing < WORTH_LABELLING and not _has_few_labels(fit) and not fit.found("one_sided_gold"):
        return None
    sentence = f"Label {count(size, 'more item')}, to narrow the ranges by about {narrowing:.0%}."
    return Step("sample", sentence, labels=size, by_verdict=by_verdict_helps(fit, fit.options))


def _better_judge(fit: Fit) -> Step | None:
    """A calibration of a weak judge saves few labels, and lets a gate decide little."""
    best = at_threshold(fit) if can_be_cut_anew(fit) else fit
    kappa = agreement_table(best.tally)["kappa"].max()
    if not (fit.kind.binary and fit.tally.labelled >= FIRST_LABELS and kappa < WEAK_KAPPA):
        return None
    even = "" if best is fit else " at its best threshold"
    sentence = f"Get a better judge. With a kappa of {kappa:.2f} against the labels{even}, its verdicts say little."
    rival = rival_for(fit)
    return (
        replace(rival, action="improve", sentence=sentence) if rival else Step("view", f"{sentence} See where it errs:")
    )


def _keep_a_calibration(fit: Fit) -> Step | None:
    """Unless something would keep a later run from resting on it."""
    if fit.borrows_errors or not fit.kind.has_mean or has_rivals(fit.tally):
        return None
    if is_stopped(grounds_of(fit)) or fit.found("fault_is_positive") or max(missing_shares(fit).values()) > MAX_MISSING:
        return None
    return Step(
        "save", "Keep what is known of the judge. As a calibration, it corrects later runs in diff, track and gate."
    )


def _count_unlabelled(fit: Fit) -> int:
    return len(fit.tally.items) - fit.tally.labelled


def _lacks_labels(fit: Fit) -> bool:
    """Whether it has no gold, or rests on a calibration that no longer fits."""
    if _count_unlabelled(fit) == 0:
        return False
    return fit.found("drift") or fit.found(JUDGE_CHANGED) if fit.borrows_errors else not fit.tally.labelled


def _has_few_labels(fit: Fit) -> bool:
    return fit.tally.labelled < FIRST_LABELS / 2


def _labels_wanted(fit: Fit) -> int:
    """How many more would make the next round number. 0 for a method whose ranges they would not narrow."""
    if fit.borrows_errors or fit.method == "by_label":
        return 0
    goal = FIRST_LABELS if _has_few_labels(fit) else ENOUGH_LABELS
    return max(0, min(_count_unlabelled(fit), goal - fit.tally.labelled))


# Notes on what would improve the result


def advice(fit: Fit) -> Iterator[Finding]:
    tally = fit.tally
    if fit.borrows_errors or not fit.corrected:
        return
    if not tally.labelled:
        yield detail("no_gold", _without_gold(tally, fit.estimates))
    elif tally.kind.binary and np.median(tally.n.sum(axis=1)) >= ENOUGH_VERDICTS:
        yield detail("easy_or_hard", _easy_or_hard(tally, fit.estimates))
    if fit.method == "robust" and tally.kind.binary and len(tally.items) >= FIRST_LABELS:
        yield from _correlated_repeats(fit)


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
    n = votes.sum(axis=1)
    right = votes[np.arange(len(rows)), tally.anchors[rows]]
    is_missed = right <= n / 2
    missed = is_missed.sum()
    missed_by_far = int((right <= FIRMLY_WRONG * n).sum())

    # Were the verdicts coin tosses, some of the misses would be by far too. More than that shows a bias.
    far_by_chance = scipy.special.bdtr(np.floor(FIRMLY_WRONG * n), n, 0.5) / scipy.special.bdtr(n // 2, n, 0.5)
    too_many_by_far = (
        missed_by_far > 1 and scipy.special.bdtrc(missed_by_far - 1, missed, far_by_chance[is_missed].mean()) < 0.1
    )
    mostly_wrong_on_a_class = estimates.confusion[..., [0, 1], [1, 0]].mean(axis=(0, 1)).max() > 0.5

    misses = f"Of {count(len(rows), 'gold item')}, the majority vote missed {missed}, {missed_by_far} of them by far."
    if mostly_wrong_on_a_class or too_many_by_far:
        return f"{misses} This is the hard case: more repeats only reinforce a bias. More gold or a better judge helps."
    by_one_verdict = (1 - right / n).sum()
    if missed > max(WORTH_REPEATING * by_one_verdict, 0.1 * len(rows)):
        return (
            f"{misses} One verdict alone would miss {by_one_verdict:.0f}, so repeats do little. A better judge helps."
        )
    if missed_by_far <= 0.02 * len(rows) and len(rows) >= FIRST_LABELS:
        return f"{misses} This looks like the easy case: mistakes are mostly noise, which more repeats average out."
    return f"{misses} That is too little to tell the easy case, where repeats help, from a bias that they reinforce."


def _correlated_repeats(fit: Fit) -> Iterator[Finding]:
    histogram = vote_histogram(fit)
    if histogram.empty:
        return
    observed, expected = unanimous_items(histogram) / histogram["observed"].sum()
    if observed > expected + 0.02:
        yield detail(
            "correlated_repeats",
            f"A judge's repeats are unanimous on {observed:.0%} of the items; independent repeats would be on "
            f"{expected:.0%}. The figures allow for that.",
        )
