"""The steps of reading: each run, then the gold, then what the values mean."""

import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from .._plugins import plugins
from .._words import listing, printable, require_choice
from ..errors import InputError
from .cells import as_number, by_value, distinct
from .coding import Coding, as_found, choose_coding, encode_gold, has_stray_word, spelling, spelt, unsettled
from .dtypes import with_types
from .formats import read_table
from .gold import attach_gold, for_these_outputs, gold_rows
from .identity import name_rows, require_no_copies, split_regenerated
from .layout import Columns, applicable, expected_headers, header_key, lengthen, near_misses, require_items, standardise
from .runs import as_frame, join_runs, listed, named_runs
from .scales import on_scale
from .source import Source


def read_rows(source: Any, columns: Columns, encoding: str | None, name: str) -> tuple[pd.DataFrame, list[str]]:
    """A plain table under the standard names, and any warnings about its file."""
    if isinstance(source, str | os.PathLike):
        file = Source(Path(source).expanduser(), encoding)
        raw, name, warnings = read_table(file, expected_headers(columns)), printable(source), file.warnings
    else:
        raw, warnings = as_frame(source), []
    return standardise(raw, name, applicable(columns, raw)), warnings


@dataclass
class Reader:
    """The options are those of `read`. Its table keeps each row's origin, and has ids as categories."""

    gold: Any = None
    positive: Any = None
    threshold: float | None = None
    scale: str | None = None
    classes: Sequence[Any] | None = None
    columns: Columns | None = None
    missing: Collection[str] = ()
    criterion: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        if self.columns is not None and not isinstance(self.columns, Mapping):
            raise InputError('`columns=` maps standard names to yours, as in {"item": "id"}.')
        self.names, self.unordered, self.notes, self.warnings = self.columns or {}, False, list[str](), list[str]()
        self.coding: Coding | None = None

    def read(self, source: Any) -> pd.DataFrame:
        table = self._verdicts(source)
        if self.criterion is not None:
            require_choice("criterion", self.criterion, distinct(table["criterion"])[1] if "criterion" in table else [])
            table = table[table["criterion"] == self.criterion]
        self.notes += near_misses(table, wants_gold=self.gold is None)
        if self.gold is False:
            table = table.drop(columns=["gold", "gold_source"], errors="ignore")
        given = None if self.gold is None or isinstance(self.gold, bool) else self._gold(self.gold, table)
        failed = [spelling(value) for value in ([self.missing] if isinstance(self.missing, str) else self.missing)]
        came_scaled = self.coding is not None and self.coding.scale != "binary" and self.threshold is None
        if self.scale is None and self.classes is None and not came_scaled:
            table = self._in_two(table, given, failed)
        elif self.positive is not None or self.threshold is not None:
            raise InputError("`scale=` keeps every value, so it goes with neither `positive=` nor `threshold=`.")
        else:
            table, self.coding, warnings = on_scale(table, given, self.scale, self.classes, failed, self.coding)
            self.warnings += warnings
        table = with_types(table)
        table.attrs = self._remarks()
        return table

    def _remarks(self) -> dict[str, Any]:
        return {
            "coding": self.coding and asdict(self.coding),
            "unordered": self.unordered,
            "notes": list(dict.fromkeys(self.notes)),
            "warnings": list(dict.fromkeys(self.warnings)),
        }

    def _verdicts(self, source: Any) -> pd.DataFrame:
        runs = named_runs(source)
        tables = {name: self._run(name, run, alone=len(runs) == 1) for name, run in runs.items()}
        table = next(iter(tables.values())) if len(tables) == 1 else join_runs(tables)
        table, notes = split_regenerated(table)
        self.notes += notes
        require_no_copies(table)
        return table

    def _gold(self, source: Any, table: pd.DataFrame) -> pd.DataFrame:
        if isinstance(source, Mapping | pd.Series):
            source = pd.DataFrame({"item": list(source.keys()), "gold": [label for _, label in source.items()]})
        parts = []
        for part in listed(source):
            if isinstance(part, str) and not Path(part).exists() and header_key(part) in map(header_key, table.columns):
                raise InputError(f'`gold=` takes a table or a file. For a column, use `columns={{"gold": "{part}"}}`.')
            rows, warnings = read_rows(part, self.names, self.encoding, "the gold table")
            parts.append(gold_rows(rows))
            self.warnings += warnings
        given, warnings = for_these_outputs(pd.concat(parts), table)
        self.warnings += warnings
        return given

    def _in_two(self, table: pd.DataFrame, given: pd.DataFrame | None, failed: list[str]) -> pd.DataFrame:
        table = table.assign(verdict=spelt(table["verdict"], failed))
        words = set(distinct(table["verdict"])[1])
        own = self._settle(table, self.positive, self.threshold, coded_before=words <= {"0", "1"})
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
            if file.archive and "result.json" in file.archive.namelist():
                raise file.error("this is a saved result, not a file of verdicts. Open it alone, or with lsm.load.")
            raw = None if "verdict" in self.names else plugins().first("judge_lsm_read", source=file)
            raw, origin = (
                read_table(file, expected_headers(self.names)) if raw is None else as_frame(raw),
                printable(run),
            )
            self.notes += file.notes
            self.warnings += file.warnings
        else:
            raw, origin = as_frame(run), "the table" if alone else name
        self._inherit(raw.attrs)
        if (self.threshold, self.scale) != (None, None) and raw.attrs.get("scores") in raw.columns:
            raw = raw.assign(verdict=raw[raw.attrs["scores"]])
        columns = dict(self.names)
        if self.gold is not None:
            columns = {role: names for role, names in columns.items() if not role.startswith("gold")}
            columns |= applicable(self.names, raw)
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
