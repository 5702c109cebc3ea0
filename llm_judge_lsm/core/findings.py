"""What there is to say about a fit, beside its figures. Programs go by the code, and people read the text."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum


class Severity(StrEnum):
    WARNING = "warning"  # a reason to doubt the figures
    NOTE = "note"  # a choice that was made in reading the input
    DETAIL = "detail"  # how the figures were made


@dataclass(frozen=True)
class Finding:
    code: str
    severity: Severity
    text: str


def warning(code: str, text: str) -> Finding:
    return Finding(code, Severity.WARNING, text)


def note(code: str, text: str) -> Finding:
    return Finding(code, Severity.NOTE, text)


def detail(code: str, text: str) -> Finding:
    return Finding(code, Severity.DETAIL, text)


def warnings_in(findings: Iterable[Finding]) -> list[str]:
    return list(dict.fromkeys(own.text for own in findings if own.severity == Severity.WARNING))


def notes_in(findings: Iterable[Finding]) -> list[str]:
    """The text of all that is no warning."""
    return list(dict.fromkeys(own.text for own in findings if own.severity != Severity.WARNING))
