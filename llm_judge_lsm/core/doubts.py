"""Input that can be read in several ways: the way that was taken, its rivals, and the options that ask for each."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import Any, Self

from .findings import UNSURE, Finding, Remark, warning
from .words import option

OPTION = re.compile(r"`\w+=[^`]+`")  # with its value, as `words.option` spells it


@dataclass(frozen=True)
class Way:
    """One way to read the input. Under its options, the doubt that it belongs to must not arise again."""

    claim: str  # it completes "If ...", as does: "qa_check" holds people's labels
    options: Mapping[str, Any]
    figure: str = ""  # what a fit gives this way, once that is known

    def over(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """The user's options with these added."""
        merged = {**options, **self.options}
        if "columns" in self.options:
            merged["columns"] = {**(options.get("columns") or {}), **self.options["columns"]}
        if "missing" in self.options:
            merged["missing"] = [*_listed(options.get("missing")), *_listed(self.options["missing"])]
        return merged

    def is_asked_for(self, options: Mapping[str, Any]) -> bool:
        """Whether these options, by name, include all of this way's."""
        return bool(self.options) and all(_says(name, options.get(name), self.options[name]) for name in self.options)

    @property
    def spelt(self) -> str:
        return " ".join(option(name, value) for name, value in self.options.items())

    @property
    def sentence(self) -> str:
        figure = f" That gives {self.figure}." if self.figure else ""
        return f"If {self.claim}, say {self.spelt}.{figure}"


class Doubt(Remark):
    """The text of an `unsure_reading` warning, with its parts. It is stored as the text alone."""

    seen: str  # whole sentences: what was done, and what speaks against it
    taken: Way | None
    rivals: tuple[Way, ...]  # none where no option mends it, as with one page of an export
    examples: tuple[tuple[str, ...], ...]  # a header and a few rows, to show to a person who is asked
    is_closed = False  # its verdicts have been read once and for all, so that no option can change them

    def __new__(
        cls, seen: str, taken: Way | None = None, rivals: Sequence[Way] = (), examples: Iterable[Sequence[str]] = ()
    ) -> Self:
        sentences = [seen, *(rival.sentence for rival in rivals)]
        if taken:
            sentences.append(f"To keep this reading, say {taken.spelt}.")
        doubt = super().__new__(cls, " ".join(sentences))
        doubt.seen, doubt.taken, doubt.rivals = seen, taken, tuple(rivals)
        doubt.examples = tuple(map(tuple, examples))
        return doubt

    @property
    def ways(self) -> tuple[Way, ...]:
        return (self.taken, *self.rivals) if self.taken else self.rivals

    @property
    def can_be_tried(self) -> bool:
        return bool(self.rivals) and not self.is_closed

    @property
    def names_an_option(self) -> bool:
        return bool(OPTION.search(self))

    def is_settled_by(self, options: Mapping[str, Any]) -> bool:
        return not self.is_closed and any(way.is_asked_for(options) for way in self.ways)

    def closed(self) -> Self:
        doubt = copy(self)
        doubt.is_closed = True
        return doubt

    def within(self, place: str) -> Self:
        """The doubt as one about another input, such as "the baseline"."""
        doubt = self._worded(f"In {place}: {self}")
        doubt.seen = f"In {place}: {self.seen}"
        return doubt

    def ending_with(self, sentence: str) -> Self:
        return self if self.endswith(sentence) else self._worded(f"{self} {sentence}")

    def _worded(self, text: str) -> Self:
        doubt = type(self)(text)
        vars(doubt).update(vars(self))
        return doubt


Revision = Callable[[Doubt], Doubt | None]  # None drops the doubt


def unsure(
    seen: str, taken: Way | None = None, rivals: Sequence[Way] = (), examples: Iterable[Sequence[str]] = ()
) -> Finding:
    return warning(UNSURE, Doubt(seen, taken, rivals, examples))


def combined(ways: Iterable[Way], options: Mapping[str, Any]) -> dict[str, Any]:
    """The user's options with those of all these ways added."""
    merged = dict(options)
    for way in ways:
        merged = way.over(merged)
    return merged


def doubts_in(findings: Iterable[Finding]) -> list[Doubt]:
    """Each once. A closed one never hides behind an open one of the same text."""
    doubts = [_doubt_of(finding) for finding in findings if finding.code == UNSURE]
    return list({(doubt, doubt.is_closed): doubt for doubt in doubts}.values())


def revised(findings: Iterable[Finding], revise: Revision) -> Iterator[Finding]:
    for finding in findings:
        if finding.code != UNSURE:
            yield finding
        elif doubt := revise(_doubt_of(finding)):
            yield replace(finding, text=doubt)


def _doubt_of(finding: Finding) -> Doubt:
    """Of a saved result's doubt, only the text is left."""
    return finding.text if isinstance(finding.text, Doubt) else Doubt(finding.text).closed()


def _says(name: str, given: Any, wanted: Any) -> bool:
    if name == "columns":
        return all(role in (given or {}) and _listed(given[role]) == _listed(wanted[role]) for role in wanted)
    if name == "missing":
        return set(map(str, _listed(wanted))) <= set(map(str, _listed(given)))
    if isinstance(wanted, bool) or wanted is None:
        return given is wanted  # `gold=` may hold a frame, which == does not compare
    return given is not None and _listed(given) == _listed(wanted)


def _listed(value: Any) -> list[Any]:
    from .cells import as_list  # it loads pandas

    return as_list(value)
