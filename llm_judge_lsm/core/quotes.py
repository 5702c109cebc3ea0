"""Which labelled items a judge has seen: those that its prompt quotes, and those that it was tuned on."""

import json
import re
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from .columns import combinations
from .headings import Heading
from .texts import text_columns

NOT_A_LETTER = re.compile(r"(?:\\[nrt]|[\W_])+")  # quoting may change spaces, marks and escapes
EXCERPT = 60  # letters from the start, the middle or the end of a text, which show that it is quoted
TELLING = 12  # letters, fewer than which may be there by chance
SHORTEST_PROMPT = 40  # characters; anything shorter is a prompt's name


@dataclass(frozen=True)
class Exposure:
    """What a log shows of how one judge's prompt came about."""

    prompts: Sequence[Sequence[str]] = ()  # each a template, or else what was sent for two different items
    tuned_on: Sequence[str] = ()  # marks of items

    @classmethod
    def of_cell(cls, cell: Any) -> Self:
        return cls(**json.loads(cell)) if isinstance(cell, str) else cls()

    @property
    def cell(self) -> str | None:
        return json.dumps(asdict(self)) if self.prompts or self.tuned_on else None

    def __add__(self, other: "Exposure") -> "Exposure":
        return Exposure([*self.prompts, *other.prompts], [*self.tuned_on, *other.tuned_on])


def marks_of(fingerprints: np.ndarray) -> list[str]:
    return [f"{number >> 32:08x}" for number in fingerprints.tolist()]


def quoted_in(prompts: Sequence[Sequence[str]], items: pd.DataFrame, rows: np.ndarray) -> np.ndarray:
    """For each of these rows, whether a prompt holds enough of its text to single it out, its output among that."""
    found = np.zeros(len(rows), bool)
    if not prompts:
        return found
    columns = [name for name in text_columns(items) if name != "rubric"]
    outputs = [name for name in columns if Heading(name).names("output") or Heading(name).is_of_one_side]
    texts = {name: list(map(_letters, items[name].iloc[rows].astype(object).fillna(""))) for name in columns}
    sharing: dict[tuple[str, ...], np.ndarray] = {}
    for versions in prompts:
        versions = list(map(_letters, versions))
        for place, row in enumerate(rows.tolist()):
            quoted = tuple(name for name in columns if _is_in_all(texts[name][place], versions))
            if sum(len(texts[name][place]) for name in quoted) < TELLING or (
                outputs and set(outputs).isdisjoint(quoted)
            ):
                continue
            if quoted not in sharing:
                sharing[quoted] = _items_sharing(items, quoted)
            found[place] |= sharing[quoted][row] <= max(2, len(items) / 50)
    return found


def _items_sharing(items: pd.DataFrame, columns: Iterable[str]) -> np.ndarray:
    codes = combinations(items, list(columns))
    return np.bincount(codes)[codes]


def _is_in_all(text: str, prompts: list[str]) -> bool:
    """A long text may be cut short. Its start alone may be a stock phrase, so that must come with more."""
    middle = max(0, min(EXCERPT, len(text) - EXCERPT))
    excerpts = {text[middle : middle + EXCERPT], text[-EXCERPT:]} if len(text) > 2 * EXCERPT else {text}
    return bool(text) and any(all(excerpt in prompt for prompt in prompts) for excerpt in excerpts)


def _letters(text: object) -> str:
    """With a space around each word, so that no word is found within a longer one."""
    words = NOT_A_LETTER.sub(" ", str(text)).casefold().strip()
    return words and f" {words} "
