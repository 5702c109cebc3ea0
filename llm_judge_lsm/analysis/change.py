"""What two versions show: the change, what it rests on, whether it is clear, and the labels that would decide it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum, StrEnum, auto
from functools import cached_property

import numpy as np
import pandas as pd
import scipy

from llm_judge_lsm.core.doubts import Revision, doubts_in
from llm_judge_lsm.core.findings import Finding, note, warning
from llm_judge_lsm.core.fit import Evidence, Fit
from llm_judge_lsm.core.matched import Matched
from llm_judge_lsm.core.options import Options
from llm_judge_lsm.core.words import count, listing, option, percent, quote
from llm_judge_lsm.models import change as model
from llm_judge_lsm.models.alarms import paired_z

from . import grounds
from .cases import case_table
from .grounds import Ground, grounds_of, unmeasured
from .intervals import Interval, interval, tails
from .systems import Standings

WITHIN = 0.02  # the share of the scale up to which a change is too small to matter
FEWEST_CASES = 10  # labelled on both sides, before anything is decided
FIRST_LABELS = 60
MANY_LOOKS = 5  # the bar is so many times stricter than the interval's, as people stop once they see an answer
SURE_SHIFT = 3.5  # standard errors
UNCHANGED_RUN = "unchanged"  # in a fit of both versions, the run of the outputs that they share
COPIED = (
    "Every label is the same in both runs, though outputs and verdicts changed. If the gold came with the "
    f"data set, it is not about these outputs: say {option('gold', False)}. If it is, give it beside them, as `gold=`."
)


class Basis(Enum):
    NO_NEW_OUTPUT = auto()
    BOTH_LABELLED = auto()  # a sample of the changed cases
    FIT = auto()  # of each run's own labels, or under a calibration
    RAW = auto()


class Status(StrEnum):
    BETTER = "better"
    WORSE = "worse"
    CHANGED = "changed"  # where no way is known to be the good one
    TOO_SMALL = "too small to matter"
    UNDECIDED = "undecided"


@dataclass(frozen=True, eq=False)
class Difference:
    """After less before, on one criterion."""

    names: tuple[str, str]
    runs: tuple[Evidence, Evidence]
    matched: Matched
    options: Options
    remarks: tuple[Finding, ...] = ()  # on the two runs together
    fit: Fit | None = None  # of the changed cases, with a "run" for each version
    within: float = WITHIN

    def revised(self, revise: Revision) -> "Difference":
        if not doubts_in(self.findings):
            return self
        before, after = (run.revised(revise) for run in self.runs)
        return replace(self, runs=(before, after), fit=self.fit and self.fit.revised(revise))

    # The figures

    @cached_property
    def basis(self) -> Basis:
        """A fit gives way to labels on both outputs where those say more, or are enough to test it."""
        if not len(self._open):
            return Basis.NO_NEW_OUTPUT
        cases = len(self.sample.labelled)
        if self.fit is None:
            return Basis.BOTH_LABELLED if cases else Basis.RAW
        if not cases:
            return Basis.FIT
        labels = min((self.fit.tally.anchors[rows] >= 0).sum() for rows in self.fit.tally.joined_runs[:2])
        is_narrower = self._by_labels.draws.std(axis=0).max() < self._by_fit.std(axis=0).max()
        return Basis.BOTH_LABELLED if self._has_enough_cases and (is_narrower or cases >= labels) else Basis.FIT

    @cached_property
    def draws(self) -> np.ndarray:
        """Draws x figures."""
        if self.basis is Basis.NO_NEW_OUTPUT:
            return model.unknown_change(self.matched, self._rng)
        if self.basis is Basis.BOTH_LABELLED:
            return self._by_labels.draws
        return self._by_fit if self.basis is Basis.FIT else self.raw_draws

    @cached_property
    def raw_draws(self) -> np.ndarray:
        return model.raw_change(self.matched, self._rng)

    @property
    def draws_among_the_judged(self) -> np.ndarray:
        """Of the raw change, were the cases without a verdict as they were before."""
        return model.raw_change(self.matched, self._rng, with_unknown=False)

    @cached_property
    def intervals(self) -> dict[str, Interval]:
        """By figure."""
        return self.raw if self.basis is Basis.RAW else self._intervals_of(self.draws)

    @cached_property
    def raw(self) -> dict[str, Interval]:
        matched = self.matched
        counted = matched.weight @ (matched.by_verdicts * matched.changed[:, None]) / matched.weight.sum()
        ranges = self._intervals_of(self.raw_draws)
        return {
            name: Interval(value, min(value, ranges[name].low), max(value, ranges[name].high))
            for name, value in zip(ranges, (counted + 0.0).tolist(), strict=True)
        }

    @property
    def chance_of_a_gain(self) -> float:
        return float((self.draws[:, 0] > 0).mean())

    def chance_of_at_least(self, change: float) -> float:
        """For a gate, which must not pass by the prior's trust in the judge."""
        draws = [self.draws, self._by_labels.cautious_draws] if self.basis is Basis.BOTH_LABELLED else [self.draws]
        return min(float((each[:, 0] >= change).mean()) for each in draws)

    # The answer

    @property
    def is_measured(self) -> bool:
        """Whether enough speaks for the truth, and not only for the verdicts."""
        if self.basis is Basis.BOTH_LABELLED:
            return self._has_enough_cases
        return self.basis is Basis.NO_NEW_OUTPUT or (self.fit is not None and not unmeasured(self.fit))

    @property
    def knows_the_good_way(self) -> bool:
        return self.matched.kind.has_mean and not self._said("fault_is_positive")

    @cached_property
    def status(self) -> Status:
        if grounds.is_stopped(self.grounds):
            return Status.UNDECIDED
        if self.is_measured:
            up, down = ((sign * self.draws > 0).mean(axis=0).max() >= self.chance_needed for sign in (1, -1))
            if (up or down) and not self.knows_the_good_way:
                return Status.CHANGED
            if up or down:
                return Status.BETTER if up else Status.WORSE
        reach = self.matched.span * self.matched.share(self.matched.changed)
        if self.is_measured:
            reach = max(max(-ends.low, ends.high) for ends in self.intervals.values())
        return Status.TOO_SMALL if reach <= self.least_that_matters else Status.UNDECIDED

    @property
    def chance_needed(self) -> float:
        return 1 - tails(self.options.level)[0] / MANY_LOOKS / self.matched.figures.shape[1]

    @property
    def least_that_matters(self) -> float:
        return self.within * self.matched.span

    @cached_property
    def labels_left(self) -> int:
        """On the outputs that changed."""
        return int(self._labels_to_reach[-1]) if len(self._open) else 0

    @cached_property
    def labels_wanted(self) -> int | None:
        """About how many more would decide, if the change is as it seems. None if all of them would not."""
        if self.status is not Status.UNDECIDED:
            return 0
        if not self.labels_left:
            return None
        estimate = self._by_labels
        cases = np.arange(1, len(self._open) + 1)
        spread = np.sqrt(estimate.variance_of_a_label / cases[:, None] + estimate.least_variance)
        size = np.abs(np.median(self.draws, axis=0))
        is_clear = (size >= scipy.special.ndtri(self.chance_needed) * spread).any(axis=1)
        is_small = (size + scipy.special.ndtri(tails(self.options.level)[1]) * spread <= self.least_that_matters).all(1)
        decides = (is_clear | is_small) & (cases >= min(FEWEST_CASES, len(cases)))
        if not decides.any():
            return None
        return min(10 * math.ceil(max(self._labels_to_reach[decides.argmax()], 1) / 10), self.labels_left)

    @property
    def labels_to_ask_for(self) -> int:
        """Before there are labels, the change may be far from what it seems, so a first round is always worth it."""
        if self.labels_wanted is not None:
            return self.labels_wanted
        return int(self._labels_to_reach[: FIRST_LABELS // 2].max(initial=0))

    # The cases

    @cached_property
    def sample(self) -> model.CaseSample:
        return model.CaseSample.of(self.matched)

    @cached_property
    def cases(self) -> pd.DataFrame:
        return case_table(self.matched, self.knows_the_good_way)

    # What it rests on

    @cached_property
    def grounds(self) -> list[Ground]:
        if self.fit is not None and self.basis is Basis.FIT:
            return [*grounds_of(self.fit), *self.grounds_of_any_basis]
        found = [*self.grounds_of_any_basis, self._nothing_missing]
        if text := self._said(grounds.JUDGES_DIFFER):
            found.append(grounds.ONE_JUDGE.broken(text, allowed_for=self.is_measured))
        if self.basis is Basis.BOTH_LABELLED:
            found += [self._a_sample] if self.labels_look_copied else [self._of_these_items, self._a_sample]
        elif self.basis is Basis.RAW:
            found.append(
                grounds.VOTES_SHOW_ERRORS.unchecked("With no labels, the judge may favour one version unseen.")
            )
        return found

    @cached_property
    def grounds_of_any_basis(self) -> list[Ground]:
        return [self.same_outputs, *([grounds.OF_THESE_ITEMS.broken(COPIED)] if self.labels_look_copied else [])]

    @property
    def labels_look_copied(self) -> bool:
        """As a data set's own column would be: the same in both logs, where the outputs and their verdicts are not."""
        matched = self.matched
        twice = matched.labelled & matched.changed
        if self._said(grounds.BY_TEXT) or twice.sum() < FEWEST_CASES or matched.by_labels.any():
            return False
        return any(abs(paired_z(shown)) > SURE_SHIFT for shown in matched.by_verdicts[twice].T)

    @cached_property
    def same_outputs(self) -> Ground:
        if not self.matched.knows_outputs:
            return grounds.SAME_OUTPUTS.unchecked(
                "No text shows which outputs changed, so all count as changed. Name it with --column output=NAME."
            )
        shift = shift_on_the_same_outputs(self.matched)
        if shift and not self._said(grounds.JUDGES_DIFFER):
            return grounds.SAME_OUTPUTS.broken(
                f"On outputs whose text did not change, the verdicts moved by {percent(abs(shift))} of the scale. "
                "If the judge changed, have one judge grade both runs. If that text is not all that was judged, "
                f"name the column that is, as in {option('columns', {'output': 'NAME'})}."
            )
        return grounds.SAME_OUTPUTS.holds("Their verdicts did not move, and they add nothing.")

    @cached_property
    def findings(self) -> list[Finding]:
        found = [finding for run in self.runs for finding in run.reading.findings]
        if self.fit is not None and self.basis is Basis.FIT:
            found = [finding for finding in self.fit.findings if finding.code != grounds.UNJUDGED]
        return list(dict.fromkeys([*found, *self.remarks, *self._on_the_cases(), *self.on_the_labels()]))

    def on_the_labels(self) -> Iterator[Finding]:
        if self.basis is Basis.BOTH_LABELLED and len(self.sample.gaps):
            yield warning(grounds.NEW_ITEMS, self._a_sample.evidence)
        outside = (self.matched.labelled & self.matched.changed).sum() - len(self.sample.labelled)
        if outside and self.basis is not Basis.FIT:
            text = (
                f"The labels on {count(outside, 'case')} lie outside the sample of changed cases, and move no figure."
            )
            yield note("outside_the_sample", text)

    def _on_the_cases(self) -> Iterator[Finding]:
        if self.labels_look_copied:
            yield warning("gold_copied", COPIED)
        if self.same_outputs.stops_a_gate:
            yield warning("same_outputs_moved", self.same_outputs.evidence)
        if self._nothing_missing.state == grounds.State.BROKEN:
            yield warning(grounds.UNJUDGED, self._nothing_missing.evidence)
        if self.matched.new_cases:
            text = f"Left out {count(self.matched.new_cases, 'case')} that only {quote(self.names[1])} has."
            yield note("new_cases", text)
        if systems := self.matched.after.systems:
            yield note("systems_pooled", f"The figure is of {listing(systems, 3)} together. A gate tests each alone.")

    @property
    def _nothing_missing(self) -> Ground:
        matched = self.matched
        unjudged = matched.changed & ~matched.judged & ~matched.absent
        parts = []
        if matched.absent.any():
            absent = pd.unique(matched.case[matched.absent])
            parts.append(
                f"{quote(self.names[1])} lacks {count(len(absent), 'case')}: {listing(absent, 3)}. If they were "
                f"dropped on purpose, drop them from {quote(self.names[0])} too."
            )
        if unjudged.any():
            parts.append(f"A verdict is missing in {count(len(set(matched.case[unjudged])), 'changed case')}.")
        if not parts:
            return grounds.NOTHING_MISSING.holds("Every changed case has both verdicts.")
        text = " ".join([*parts, "What is missing may all have failed, so it counts as unknown, and widens the range."])
        return grounds.NOTHING_MISSING.broken(text, allowed_for=True)

    @property
    def _of_these_items(self) -> Ground:
        if self._said(grounds.BY_ID):
            return grounds.OF_THESE_ITEMS.unchecked("They came with no text to compare.")
        return grounds.OF_THESE_ITEMS.holds("Each stands beside its output, or has its text.")

    @property
    def _a_sample(self) -> Ground:
        if not len(self.sample.gaps):
            return grounds.A_SAMPLE.holds("They are the first of the changed cases in the order of drawing.")
        return grounds.A_SAMPLE.broken(
            f"The sample lacks a label in {count(len(self.sample.gaps), 'case')}, which were skipped, are new or have "
            "changed. Cases like them count as unknown, and widen the range. They are asked for next.",
            allowed_for=True,
        )

    # The parts

    @cached_property
    def _open(self) -> np.ndarray:
        return np.flatnonzero(self.matched.changed & ~self.matched.absent)

    @cached_property
    def _labels_to_reach(self) -> np.ndarray:
        """The outputs that lack a label, down to each place in the drawing order."""
        matched, order = self.matched, model.drawing_order(self.matched)
        is_first = np.c_[~pd.Index(matched.old[order]).duplicated(), ~pd.Index(matched.new[order]).duplicated()]
        return ((matched.labels[order] < 0) & is_first).sum(axis=1).cumsum()

    @property
    def _has_enough_cases(self) -> bool:
        return len(self.sample.labelled) >= min(FEWEST_CASES, len(self._open))

    @cached_property
    def _by_labels(self) -> model.LabelledChange:
        has_one_judge = not self._said(grounds.JUDGES_DIFFER) and not self.same_outputs.stops_a_gate
        return model.labelled_change(self.matched, self.sample, has_one_judge, self._rng)

    @cached_property
    def _by_fit(self) -> np.ndarray:
        assert self.fit is not None
        change = change_in(self.fit, self.names, self.matched)
        if self.matched.in_a_changed_case.all():
            return change
        (share,) = model.mean_draws(self.matched, [self.matched.in_a_changed_case], self._rng)
        return np.resize(share, len(change))[:, None] * change

    @property
    def _rng(self) -> np.random.Generator:
        return np.random.default_rng(self.options.seed)

    def _intervals_of(self, draws: np.ndarray) -> dict[str, Interval]:
        return {
            name: interval(each, self.options.level) for name, each in zip(self.matched.figures, draws.T, strict=True)
        }

    def _said(self, code: str) -> str:
        findings = [*self.remarks, *(finding for run in self.runs for finding in run.reading.findings)]
        return " ".join(finding.text for finding in findings if finding.code == code)


def change_in(fit: Fit, names: tuple[str, str], matched: Matched) -> np.ndarray:
    """Draws x figures of the second run's less the first's."""
    if fit.kind.has_mean:
        old, new = Standings(fit).draws[list(names)].to_numpy().T
        return (old - new if matched.is_side_b else new - old)[:, None]
    assert fit.estimates.group_shares is not None
    old, new = (fit.estimates.group_shares[:, fit.axes.groups.index(["run", name])] for name in names)
    return new - old


def shift_on_the_same_outputs(matched: Matched) -> float:
    """The share of the scale by which the verdicts on unchanged outputs moved; 0 unless that is surely no luck."""
    same = np.flatnonzero(~matched.changed & matched.judged)
    for shown in matched.by_verdicts[same].T:
        if shown.any() and abs(paired_z(np.bincount(matched.cluster[same], shown))) > SURE_SHIFT:
            return float(shown.mean() / matched.span)
    return 0
