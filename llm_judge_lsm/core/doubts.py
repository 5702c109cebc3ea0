"""Input that can be read in several ways: the way that was taken, its rivals, and the options that ask for each."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from .findings import Finding, warning
from .words import option

UNSURE = "unsure_reading"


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

    @property
    def spelt(self) -> str:
        return " ".join(option(name, value) for name, value in self.options.items())

    @property
    def sentence(self) -> str:
        figure = f" That gives {self.figure}." if self.figure else ""
        return f"If {self.claim}, say {self.spelt}.{figure}"


class Doubt(str):
    """The text of an `unsure_reading` warning, with its parts. Like a `Remark`, it is stored as the text alone."""

    seen: str  # whole sentences: what was done, and what speaks against it
    taken: Way | None
    rivals: tuple[Way, ...]  # none where no option mends it, as with one page of an export
    examples: tuple[tuple[str, ...], ...]  # a header and a few rows, to show to a person who is asked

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


def unsure(
    seen: str, taken: Way | None = None, rivals: Sequence[Way] = (), examples: Iterable[Sequence[str]] = ()
) -> Finding:
    return warning(UNSURE, Doubt(seen, taken, rivals, examples))


def _listed(value: Any) -> list[Any]:
    from .cells import as_list  # it loads pandas

    return as_list(value)
