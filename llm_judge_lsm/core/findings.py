"""What there is to say about a fit, beside its figures. Programs go by the code, and people read the text."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, Self

ANY_VALUE = ...  # of an option that settles a remark
UNSURE = "unsure_reading"  # the code of a doubt about how the input was read


class Severity(StrEnum):
    WARNING = "warning"  # a reason to doubt the figures
    NOTE = "note"  # a choice that was made in reading the input
    DETAIL = "detail"  # how the figures were made


@dataclass(frozen=True)
class Finding:
    code: str
    severity: Severity
    text: str


class Remark(str):
    """A finding's text, with the options that settle it: once the user gives any of them, it has no more to say.

    It is a string so that it keeps them on its way through a frame's `attrs`, and is stored as the text alone.
    """

    settled_by: Mapping[str, Any]

    def __new__(cls, text: str, **settled_by: Any) -> Self:
        remark = super().__new__(cls, text)
        remark.settled_by = settled_by
        return remark

    def is_settled_by(self, options: Mapping[str, Any]) -> bool:
        return any(_satisfies(options.get(name), wanted) for name, wanted in self.settled_by.items())


def is_settled(finding: Finding, options: Mapping[str, Any]) -> bool:
    """Whether these options, by name, include one that settles the finding."""
    return isinstance(finding.text, Remark) and finding.text.is_settled_by(options)


def _satisfies(value: Any, wanted: Any) -> bool:
    if wanted is ANY_VALUE:
        return value is not None
    if isinstance(wanted, Mapping):
        return isinstance(value, Mapping) and any(_satisfies(value.get(key), wanted[key]) for key in wanted)
    return isinstance(value, type(wanted)) and value == wanted  # `gold=` may hold a frame, which == does not compare


def warning(code: str, text: str) -> Finding:
    return Finding(code, Severity.WARNING, text)


def note(code: str, text: str) -> Finding:
    return Finding(code, Severity.NOTE, text)


def detail(code: str, text: str) -> Finding:
    return Finding(code, Severity.DETAIL, text)


def warnings_in(findings: Iterable[Finding]) -> list[str]:
    """Doubts about the reading come first, as all else rests on it."""
    in_order = sorted(findings, key=lambda finding: finding.code != UNSURE)
    return list(dict.fromkeys(finding.text for finding in in_order if finding.severity == Severity.WARNING))


def notes_in(findings: Iterable[Finding]) -> list[str]:
    """The text of all that is no warning."""
    return list(dict.fromkeys(finding.text for finding in findings if finding.severity != Severity.WARNING))
