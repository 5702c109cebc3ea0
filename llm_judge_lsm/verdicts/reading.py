"""`read`: any source of verdicts to the verdict table."""

import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from .._plugins import plugins
from .._words import listing, printable, require_choice
from ..errors import InputError
from .cells import ORIGIN, as_number, by_value, distinct
from .coding import Coding, as_found, choose_coding, encode_gold, has_stray_word, spelling, spelt, unsettled
from .dtypes import with_text_ids, with_types
from .formats import read_table
from .gold import attach_gold, gold_rows
from .identity import name_rows, require_no_copies, split_regenerated
from .layout import Columns, applicable, expected_headers, lengthen, require_items, standardise
from .runs import as_frame, join_runs, listed, named_runs
from .scales import on_scale
from .source import Source


def read(
    source: Any,
    *,
    gold: Any = None,
    positive: Any = None,
    threshold: float | None = None,
    scale: str | None = None,
    classes: Sequence[Any] | None = None,
    columns: Columns | None = None,
    missing: Collection[str] = (),
    criterion: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read verdicts into a table with one row a verdict, in which a yes/no verdict is 1, 0 or missing.

    source: a DataFrame, a file, a folder, a list of them, or a dict of them by run name.
    gold: trusted labels as a table, a file or a dict by item; False ignores a gold column.
    positive: the verdict that counts as positive, where it is not yes, pass, true, correct or 1.
    threshold: scores at or above it are positive, in verdicts and gold alike.
    scale: "ordinal" for ratings or "nominal" for categories, which keep their values.
    classes: the values of that scale, from low to high. Ratings in words need it.
    columns: the source's name for each standard column, as in {"item": "id"}. A list under "verdict" names a
        column for each repeat, and a list under "judge" a column for each judge.
    missing: further values that mark a failed call.
    criterion: keep only the verdicts on this one.
    encoding: the code page of text files that are neither UTF-8 nor marked.
    """
    options = gold, positive, threshold, scale, classes, columns, missing, criterion, encoding
    return with_text_ids(read_coded(source, *options))


def read_coded(
    source: Any,
    gold: Any = None,
    positive: Any = None,
    threshold: float | None = None,
    scale: str | None = None,
    classes: Sequence[Any] | None = None,
    columns: Columns | None = None,
    missing: Collection[str] = (),
    criterion: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """`read`, with the ids left as categories."""
    if columns is not None and not isinstance(columns, Mapping):
        raise InputError('`columns=` maps standard names to yours, as in {"item": "id"}.')
    reader = _Reader(columns or {}, encoding, gold is not None, wants_scores=(threshold, scale) != (None, None))
    table = reader.verdicts(source)
    if criterion is not None:
        require_choice("criterion", criterion, distinct(table["criterion"])[1] if "criterion" in table else [])
        table = table[table["criterion"] == criterion]
    if gold is False:
        table = table.drop(columns=["gold", "gold_source"], errors="ignore")
    given = None if gold is None or isinstance(gold, bool) else reader.gold(gold)
    failed = [spelling(value) for value in ([missing] if isinstance(missing, str) else missing)]
    if scale is None and classes is None and (reader.coding is None or reader.coding.scale == "binary" or threshold):
        table = reader.encode(table, given, positive, threshold, failed)
    elif positive is not None or threshold is not None:
        raise InputError("`scale=` keeps every value, so it goes with neither `positive=` nor `threshold=`.")
    else:
        table, reader.coding, warnings = on_scale(table, given, scale, classes, failed, reader.coding)
        reader.warnings += warnings
    table = with_types(table).drop(columns=ORIGIN).reset_index(drop=True)
    table.attrs = reader.remarks()
    return table


def read_rows(source: Any, columns: Columns, encoding: str | None, name: str) -> tuple[pd.DataFrame, list[str]]:
    """A plain table under the standard names, and any warnings about its file."""
    if isinstance(source, str | os.PathLike):
        file = Source(Path(source).expanduser(), encoding)
        raw, name, warnings = read_table(file, expected_headers(columns)), printable(source), file.warnings
    else:
        raw, warnings = as_frame(source), []
    return standardise(raw, name, applicable(columns, raw)), warnings


@dataclass
class _Reader:
    columns: Columns
    encoding: str | None
    gold_apart: bool
    wants_scores: bool
    coding: Coding | None = None
    unordered: bool = False
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def remarks(self) -> dict[str, Any]:
        return {
            "coding": self.coding and asdict(self.coding),
            "unordered": self.unordered,
            "notes": list(dict.fromkeys(self.notes)),
            "warnings": list(dict.fromkeys(self.warnings)),
        }

    def verdicts(self, source: Any) -> pd.DataFrame:
        runs = named_runs(source)
        tables = {name: self._run(name, run, alone=len(runs) == 1) for name, run in runs.items()}
        table = next(iter(tables.values())) if len(tables) == 1 else join_runs(tables)
        table, notes = split_regenerated(table)
        self.notes += notes
        require_no_copies(table)
        return table

    def gold(self, source: Any) -> pd.DataFrame:
        if isinstance(source, Mapping | pd.Series):
            source = pd.DataFrame({"item": list(source.keys()), "gold": [label for _, label in source.items()]})
        parts = []
        for part in listed(source):
            rows, warnings = read_rows(part, self.columns, self.encoding, "the gold table")
            parts.append(gold_rows(rows))
            self.warnings += warnings
        return pd.concat(parts)

    def encode(
        self, table: pd.DataFrame, given: pd.DataFrame | None, positive: Any, threshold: float | None, failed: list[str]
    ) -> pd.DataFrame:
        table = table.assign(verdict=spelt(table["verdict"], failed))
        words = set(distinct(table["verdict"])[1])
        own = self._settle(table, positive, threshold, coded_before=words <= {"0", "1"})
        if own is None and has_stray_word(table["verdict"]) and not _several_criteria(table):
            raise unsettled(table)
        scores = [score for word in words if (score := as_number(word)) is not None]
        table = table.assign(verdict=by_value(table["verdict"], own.code, float) if own else as_found(table["verdict"]))
        if "gold" in table:
            table = self._encode_gold(table, own, scores, failed)
        if given is not None:
            given = self._encode_gold(given, self.coding, scores if own is self.coding else [1], failed)
        if "gold" in table or given is not None:
            table, warnings = attach_gold(table, given)
            self.warnings += warnings
        return table

    def _settle(self, table: pd.DataFrame, positive: Any, threshold: float | None, coded_before: bool) -> Coding | None:
        """The coding to apply now. A table that `read` returned keeps the names that its 0 and 1 stand for."""
        before = self.coding if coded_before and self.coding and self.coding.scale == "binary" else None
        if before is None:
            self.coding = choose_coding(table, positive, threshold)
            return self.coding
        if threshold not in (None, before.threshold):
            raise InputError("These verdicts are already 0 and 1. Give `threshold=` where the scores are first read.")
        if positive is None or before.code(spelling(positive)) == 1:
            return Coding(("0", "1"))
        if before.threshold is not None or before.code(spelling(positive)) is None:
            raise InputError(f"`positive=` is {positive!r}, but the verdicts were {listing(before.classes)}.")
        self.coding = Coding(before.classes[::-1])
        return Coding(("1", "0"))

    def _encode_gold(
        self, table: pd.DataFrame, coding: Coding | None, scores: list[float], failed: list[str]
    ) -> pd.DataFrame:
        table = table.assign(gold=spelt(table["gold"], failed))
        gold, notes = encode_gold(table, coding, scores) if coding else (as_found(table["gold"]), [])
        self.notes += notes
        return table.assign(gold=gold)

    def _run(self, name: str, run: Any, alone: bool) -> pd.DataFrame:
        if isinstance(run, Path):
            file = Source(run, self.encoding)
            raw = None if "verdict" in self.columns else plugins().first("judge_lsm_read", source=file)
            raw, origin = (
                read_table(file, expected_headers(self.columns)) if raw is None else as_frame(raw),
                printable(run),
            )
            self.notes += file.notes
            self.warnings += file.warnings
        else:
            raw, origin = as_frame(run), "the table" if alone else name
        self._inherit(raw.attrs)
        if self.wants_scores and raw.attrs.get("scores") in raw.columns:
            raw = raw.assign(verdict=raw[raw.attrs["scores"]])
        columns = dict(self.columns)
        if self.gold_apart:
            columns = {role: names for role, names in columns.items() if not role.startswith("gold")}
            columns |= applicable(self.columns, raw)
        table = lengthen(standardise(raw, origin, columns), columns)
        self.unordered |= table.attrs.get("unordered", False)
        table.attrs = {}
        require_items(table)
        return name_rows(table, keep_integer_ids=alone and not isinstance(run, Path))

    def _inherit(self, remarks: Mapping[Any, Any]) -> None:
        self.notes += remarks.get("notes", [])
        self.warnings += remarks.get("warnings", [])
        if coding := remarks.get("coding"):
            self.coding = Coding.of(coding)


def _several_criteria(table: pd.DataFrame) -> bool:
    return "criterion" in table and table["criterion"].nunique() > 1
