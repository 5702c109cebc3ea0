"""The record of a fit. Everything that is shown, saved or tested is a function of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Self

import numpy as np

from llm_judge_lsm.errors import InputError

from .answer import AnswerKind
from .doubts import Doubt, Revision, doubts_in, revised
from .estimates import CALIBRATED, UNCORRECTED, Estimates
from .findings import Finding, notes_in, warnings_in
from .options import Options
from .tally import Tally
from .words import quote


@dataclass(frozen=True)
class Reading:
    """How the input was read."""

    criterion: str | None = None
    findings: tuple[Finding, ...] = ()
    criteria: Sequence[str] = ()  # all that the source holds
    calls_left_out: int = 0  # the failed calls of judges that never answered
    topic: str | None = None  # the criterion that its column of verdicts is named for, where it has no other
    called: Mapping[str, str] = field(default_factory=dict)  # by role, the name that a text or a setting had in the log

    @property
    def asks_about(self) -> str | None:
        """The criterion that a label is for."""
        return self.criterion or self.topic

    @property
    def one_of_several(self) -> str | None:
        """The criterion, where it must be named to tell it from others."""
        return self.criterion if len(self.criteria) > 1 else None


@dataclass(frozen=True, eq=False)
class Evidence:
    """What a source says on one criterion."""

    tally: Tally
    reading: Reading

    @property
    def kind(self) -> AnswerKind:
        return self.tally.kind

    @property
    def doubts(self) -> list[Doubt]:
        return doubts_in(self.reading.findings)

    def revised(self, revise: Revision) -> Self:
        """The same, with each of its doubts reworded or dropped."""
        if not self.doubts:
            return self
        return replace(self, reading=replace(self.reading, findings=tuple(revised(self.reading.findings, revise))))

    def saying(self, *findings: Finding) -> Self:
        """A copy with these findings added."""
        return replace(self, reading=replace(self.reading, findings=(*self.reading.findings, *findings)))


@dataclass(frozen=True)
class Axes:
    """The labels of the estimates' coefficients, effect and groups."""

    terms: list[str]  # of the regression
    arms: list[str] | None  # control, treated
    groups: list[list[str]]  # the column and level of each


@dataclass(frozen=True, eq=False)
class Fit(Evidence):
    """Evidence, with what a method estimated from it."""

    options: Options  # only those that are saved
    estimates: Estimates
    axes: Axes
    checks: tuple[Finding, ...] = ()  # what the analysis found, after the method had run
    made: date = field(default_factory=date.today)
    outdated: bool = False  # an earlier release made it, and allowed for neither unknown items nor most clusters

    @property
    def method(self) -> str:
        return self.estimates.method

    @property
    def corrected(self) -> bool:
        """Whether the judges' errors were estimated. If not, every estimate but the positive rate is NaN."""
        return self.method != UNCORRECTED

    @property
    def borrows_errors(self) -> bool:
        return self.estimates.borrows_errors

    @property
    def from_votes_alone(self) -> bool:
        return self.corrected and not self.tally.labelled and self.method != CALIBRATED

    @property
    def has_true_rate(self) -> bool:
        return self.kind.binary and bool(np.isfinite(self.estimates.shares).all())

    @property
    def level(self) -> float:
        return self.options.level

    @property
    def findings(self) -> list[Finding]:
        return list(dict.fromkeys([*self.reading.findings, *self.estimates.findings, *self.checks]))

    @property
    def warnings(self) -> list[str]:
        return warnings_in(self.findings)

    @property
    def notes(self) -> list[str]:
        return notes_in([*self.estimates.findings, *self.checks, *self.reading.findings])

    def found(self, code: str) -> bool:
        """Whether any finding has this code."""
        return any(finding.code == code for finding in self.findings)

    def said(self, *codes: str) -> str:
        """The text of the findings that have these codes."""
        return " ".join(finding.text for finding in self.findings if finding.code in codes)

    def require_binary(self, figure: str) -> None:
        if not self.kind.binary:
            raise InputError(
                f"Only binary verdicts have {figure}, and these are {self.kind.scale}. See `result.shares`."
            )

    def require_a_direction(self, who: str) -> None:
        for finding in self.findings:
            if finding.code == "fault_is_positive":
                raise InputError(f"{who} must know what passes. {finding.text}")

    def require_corrected(self, wanted: str) -> None:
        if not self.corrected:
            raise InputError(
                f"The judge's errors are unknown, so there is no {wanted} yet. Label 30 random items "
                "(judge-lsm fit --sample draws them, as does result.sample()), and pass them as `gold=`."
            )


@dataclass(frozen=True)
class Unanswered:
    """One of several criteria, whose verdicts cannot be counted."""

    reason: str
    verdicts: int
    missing: int


Criteria = Mapping[str, Fit | Unanswered]


def fits_in(criteria: Criteria) -> dict[str, Fit]:
    return {name: fit for name, fit in criteria.items() if isinstance(fit, Fit)}


def with_doubts_revised(criteria: Criteria, revise: Revision) -> Criteria:
    return {name: fit.revised(revise) if isinstance(fit, Fit) else fit for name, fit in criteria.items()}


def why_unanswered(criteria: Mapping[str, object]) -> list[str]:
    return [f"{quote(name)}: {answer.reason}" for name, answer in criteria.items() if isinstance(answer, Unanswered)]
