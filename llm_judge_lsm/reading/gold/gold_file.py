"""A file of gold that is added to one label at a time. Whatever else it holds is kept."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from threading import RLock
from typing import Any, TypeVar

import pandas as pd

from llm_judge_lsm.core.cells import as_name, as_text, header_key, is_blank
from llm_judge_lsm.core.columns import ORIGIN
from llm_judge_lsm.core.schema import DRAW
from llm_judge_lsm.core.writing import FileInUseError, PathLike, from_inert, write_table
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.reading.files.headers import read_rows

from .gold_columns import gold_rows

SHEET_COLUMNS = ["item", "gold", "gold_source"]  # by which a file is known as one of our sheets
COLUMNS = [*SHEET_COLUMNS, "skipped"]
WHERE_USED = ["criterion", DRAW, "rater", "comment"]  # columns that are written only once they hold something
COPIED = "gold_copied"  # the column that marks a label which was taken over from another table
PLAIN_SUFFIXES = (".csv", ".json", ".jsonl", ".parquet")  # of formats that have no layout to lose
SUFFIXES = (*PLAIN_SUFFIXES, ".xlsx")
LONGEST_HEADER = 1000  # bytes
PATIENCE = 5  # seconds to wait for another writer

T = TypeVar("T")


class GoldFile:
    def __init__(self, path: PathLike) -> None:
        self.path = Path(path).expanduser().resolve()
        if not self.path.parent.is_dir():
            raise InputError(f"Cannot write {path}: its folder does not exist. Create it, or choose another.")
        if self.path.suffix.lower() not in SUFFIXES:
            raise InputError(f"Name the gold file with .csv, .json, .jsonl, .parquet or .xlsx; it is {path}.")
        self._cached_version: object = None
        self._cached_table = pd.DataFrame(columns=COLUMNS, dtype=object)
        self._own_columns = COLUMNS
        self._waiting: list[Callable[[pd.DataFrame], Any]] = []  # edits, while another program has the file open
        self._guard = RLock()  # a refit reads in the background
        self.spare: Path | None = None  # a copy with those edits, in case this program stops first

    @property
    def is_empty(self) -> bool:
        return not self._waiting and _has_no_rows(self.path)

    @property
    def is_behind(self) -> bool:
        return bool(self._waiting)

    @property
    def version(self) -> object:
        """A value that changes whenever the rows do."""
        status = self.path.stat() if self.path.exists() else None
        return len(self._waiting), status and (status.st_ino, status.st_mtime_ns, status.st_size)

    @property
    def as_gold(self) -> Path | pd.DataFrame | None:
        """The rows, as `gold=` takes them."""
        if self.is_empty:
            return None
        return self._to_write(self.rows()) if self._waiting else self.path

    @staticmethod
    def suits(path: PathLike) -> bool:
        """Whether it is new or one of our sheets, so that writing it again loses no layout."""
        path = Path(path).expanduser()
        if _has_no_rows(path):
            return True
        columns = read_rows(path, {}, None, "the gold table")[0].columns
        return path.suffix.lower() in PLAIN_SUFFIXES and set(SHEET_COLUMNS) <= set(columns) and "verdict" not in columns

    def rows(self) -> pd.DataFrame:
        """The rows as they are on disk now, since another window may have added some. An empty cell is None."""
        with self._guard:
            version = self.version
            if version != self._cached_version:
                table = self._parsed()
                self._own_columns = list(table.columns)
                table = _with_columns(table, WHERE_USED).astype(object)
                self._cached_table = table.where(table.notna() & table.ne(""), None)
                for edit in self._waiting:
                    edit(self._cached_table)
                self._cached_version = version
            return self._cached_table.copy()

    def change(self, edit: Callable[[pd.DataFrame], T]) -> T:
        """Lets `edit` change the rows in place, and writes them back. Meanwhile, no other window writes.

        If another program has the file open, the edit waits, and is made again on whatever that program leaves.
        """
        try:
            with self._guard, self._locked():
                rows = self.rows()
                outcome = edit(rows)
                self._write(rows, edit)
        except OSError as fault:
            cause = fault.strerror or "another program is writing it"
            raise InputError(f"Cannot write {self.path}: {cause}. Check the folder, and answer again.") from None
        return outcome

    def catch_up(self) -> None:
        """Writes the edits that wait, if the file has been closed since."""
        if self._waiting:
            self.change(_no_edit)

    def _write(self, rows: pd.DataFrame, edit: Callable[[pd.DataFrame], Any]) -> None:
        table = self._to_write(rows)
        try:
            write_table(table, self.path)
        except FileInUseError:
            if edit is not _no_edit:
                self._waiting.append(edit)
                self._cached_table, self._cached_version = rows, self.version
                self._write_spare(table)
            return
        self._waiting, self._cached_version = [], None
        if self.spare:
            with suppress(OSError):
                self.spare.unlink()
            self.spare = None

    def _write_spare(self, table: pd.DataFrame) -> None:
        names = (self.path.with_stem(f"{self.path.stem}-unsaved-{number}") for number in count(1))
        spare = self.spare or next(path for path in names if not path.exists())
        with suppress(InputError):
            write_table(table, spare)
            self.spare = spare

    def _to_write(self, rows: pd.DataFrame) -> pd.DataFrame:
        unused = [name for name in WHERE_USED if name not in self._own_columns and rows[name].isna().all()]
        rows = rows.drop(columns=unused).dropna(how="all")
        mixed = [name for name in rows if rows[name].dropna().map(type).nunique() > 1]  # which Parquet cannot hold
        rows = rows.assign(**{name: rows[name].map(as_text, na_action="ignore") for name in mixed})
        return rows.assign(gold=rows["gold"].map(as_name, na_action="ignore"))

    @contextmanager
    def _locked(self) -> Iterator[None]:
        from filelock import FileLock

        lock = self.path.with_name(f".{self.path.name}.lock")
        with FileLock(lock, PATIENCE):
            try:
                yield
            finally:
                with suppress(OSError):  # Windows removes it on release instead
                    lock.unlink()

    def _parsed(self) -> pd.DataFrame:
        if _has_no_rows(self.path):
            return pd.DataFrame(columns=COLUMNS, dtype=object)
        table = read_rows(self.path, {}, None, "the gold table")[0]
        if "verdict" in table:
            raise InputError(f"{self.path} holds verdicts. Give the labels a file of their own.")
        table = gold_rows(table).drop(columns=ORIGIN).astype(object).reset_index(drop=True)
        if self.path.suffix.lower() == ".csv":
            table = table.map(lambda cell: from_inert(cell) if isinstance(cell, str) else cell)
        absent = [name for name in COLUMNS + WHERE_USED if name not in table]
        retyped = {name: header_key(name) for name in table if header_key(name) in absent}
        return _with_columns(table.rename(columns=retyped), COLUMNS)


def _no_edit(_: pd.DataFrame) -> None:
    pass


def is_label(cell: object) -> bool:
    """Whether a cell of gold is filled in. "none" counts as a blank elsewhere, but may be a category."""
    return cell == "none" or not is_blank(cell)


def _with_columns(table: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """The table, with an empty column for each of the names that it lacks."""
    return table.reindex(columns=list(dict.fromkeys([*table.columns, *names])))


def _has_no_rows(path: Path) -> bool:
    """Whether the file is new, or was emptied down to its header to start again."""
    if not path.exists():
        return True
    if not path.is_file() or path.stat().st_size > LONGEST_HEADER:
        return False
    lines = path.read_bytes().strip().splitlines()
    return not lines or (path.suffix.lower() == ".csv" and len(lines) == 1 and b"gold" in lines[0].lower())
