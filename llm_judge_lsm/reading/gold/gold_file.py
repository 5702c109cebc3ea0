"""A file of gold that is added to one label at a time. Whatever else it holds is kept."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd

from llm_judge_lsm.core.cells import as_name, header_key, is_blank
from llm_judge_lsm.core.columns import ORIGIN
from llm_judge_lsm.core.writing import PathLike, from_inert, write_table
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.reading.files.headers import read_rows

from .gold_columns import gold_rows

SHEET_COLUMNS = ["item", "gold", "gold_source"]  # by which a file is known as one of our sheets
COLUMNS = [*SHEET_COLUMNS, "skipped"]
WHERE_USED = ["criterion", "rater", "comment"]  # columns that are written only once they hold something
PLAIN_SUFFIXES = (".csv", ".json", ".jsonl", ".parquet")  # of formats that have no layout to lose
SUFFIXES = (*PLAIN_SUFFIXES, ".xlsx")
LONGEST_HEADER = 1000  # bytes
PATIENCE = 5  # seconds to wait for another writer


class GoldFile:
    def __init__(self, path: PathLike) -> None:
        self.path = Path(path).expanduser().resolve()
        if not self.path.parent.is_dir():
            raise InputError(f"Cannot write {path}: its folder does not exist. Create it, or choose another.")
        if self.path.suffix.lower() not in SUFFIXES:
            raise InputError(f"Name the gold file with .csv, .json, .jsonl, .parquet or .xlsx; it is {path}.")
        self._cached_version: object = None
        self._cached_table = pd.DataFrame(columns=COLUMNS, dtype=object)

    @property
    def is_empty(self) -> bool:
        return _has_no_rows(self.path)

    @property
    def version(self) -> object:
        """A value that changes whenever the file does."""
        if not self.path.exists():
            return None
        status = self.path.stat()
        return status.st_ino, status.st_mtime_ns, status.st_size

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
        table = _with_columns(self._table(), WHERE_USED).astype(object)
        return table.where(table.notna() & table.ne(""), None)

    @contextmanager
    def changed(self) -> Iterator[pd.DataFrame]:
        """The rows, to be changed in place and then written back. Meanwhile, no other window writes."""
        try:
            with self._locked():
                rows = self.rows()
                yield rows
                unused = [name for name in WHERE_USED if name not in self._table() and rows[name].isna().all()]
                rows = rows.drop(columns=unused).dropna(how="all")
                write_table(rows.assign(gold=rows["gold"].map(as_name, na_action="ignore")), self.path)
        except OSError as fault:
            cause = fault.strerror or "another program is writing it"
            raise InputError(f"Cannot write {self.path}: {cause}. Check the folder, and answer again.") from None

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

    def _table(self) -> pd.DataFrame:
        version = self.version
        if version != self._cached_version:
            self._cached_table = self._parsed()
            self._cached_version = version
        return self._cached_table

    def _parsed(self) -> pd.DataFrame:
        if _has_no_rows(self.path):
            return pd.DataFrame(columns=COLUMNS, dtype=object)
        table = read_rows(self.path, {}, None, "the gold table")[0]
        if "verdict" in table:
            raise InputError(f"{self.path} holds verdicts. Give the labels a file of their own.")
        table = gold_rows(table).drop(columns=ORIGIN).astype(object).reset_index(drop=True)
        table = table.map(lambda cell: from_inert(cell) if isinstance(cell, str) else cell)
        absent = [name for name in COLUMNS + WHERE_USED if name not in table]
        retyped = {name: header_key(name) for name in table if header_key(name) in absent}
        return _with_columns(table.rename(columns=retyped), COLUMNS)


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
