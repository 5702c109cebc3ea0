"""Verdicts on which of two systems' outputs is the better."""

from collections import Counter, defaultdict
from typing import Any

import pandas as pd

from ..common.sheet import CALL, framed
from ..common.values import Json, digest, text

MIRRORED = {"a": "b", "b": "a", "ab": "ba", "ba": "ab"}


class Pairs:
    def __init__(self, harness: str) -> None:
        self.harness = harness
        self.rows: list[Json] = []
        self.notes: list[str] = []
        self._sides: dict[frozenset[str], tuple[str, str]] = {}

    def add(
        self,
        systems: tuple[Any, Any],
        outputs: tuple[Any, Any],
        verdict: str | None,
        call: Json | None = None,
        **columns: Any,
    ) -> None:
        """Two systems keep the sides that they had when they first met."""
        names = (str(systems[0]), str(systems[1]))
        a, b = self._sides.setdefault(frozenset(names), names)
        row = {name: text(value) for name, value in (columns | {"verdict": verdict}).items()}
        if (a, b) != names:
            outputs = (outputs[1], outputs[0])
            row |= {name: MIRRORED.get(str(row.get(name)), row.get(name)) for name in ("verdict", "order")}
        sides = {"system_a": a, "system_b": b, "output_a": text(outputs[0]), "output_b": text(outputs[1])}
        self.rows.append(row | sides | {CALL: call})

    def table(self) -> pd.DataFrame:
        versions = defaultdict(set)
        for row in self.rows:
            versions[_pair(row)].add(_outputs(row))
        repeats = Counter[Any]()
        for row in self.rows:
            if len(versions[_pair(row)]) > 1:  # generated again
                row["item"] += f"#{digest(_outputs(row))}"
            repeats[series := (_pair(row), row["model"], row.get("prompt"))] += 1
            row["repeat"] = repeats[series]
        return framed(self.harness, self.rows, self.notes, [])


def _pair(row: Json) -> tuple[str, str, str]:
    return row["item"], row["system_a"], row["system_b"]


def _outputs(row: Json) -> str:
    return repr((row["output_a"], row["output_b"]))
