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

COLUMNS = ["item", "gold", "gold_source", "skipped"]
WHERE_USED = ["criterion", "rater", "comment"]
SUFFIXES = (".csv", ".json", ".jsonl", ".parquet", ".xlsx")
LONGEST_HEADER = 1000  # bytes
PATIENCE = 5  # seconds to wait for another writer


class GoldFile:
    def __init__(self, path: PathLike) -> None:
        self.path = Path(path).expanduser().resolve()
        if not self.path.parent.is_dir():
            raise InputError(f"Cannot write {path}: its folder does not exist. Create it, or choose another.")
        if self.path.suffix.lower() not in SUFFIXES:
            raise InputError(f"Name the gold file with .csv, .json, .jsonl, .parquet or .xlsx; it is {path}.")
        self._read: tuple[object, pd.DataFrame] = (None, pd.DataFrame(columns=COLUMNS, dtype=object))

    @property
    def is_empty(self) -> bool:
        return _has_no_rows(self.path)

    @property
    def version(self) -> object:
        """It changes whenever the file does."""
        return (own.st_ino, own.st_mtime_ns, own.st_size) if self.path.exists() and (own := self.path.stat()) else None

    @staticmethod
    def suits(path: PathLike) -> bool:
        """Whether it is new or one of our sheets, so that writing it again loses no layout."""
        if _has_no_rows(path := Path(path).expanduser()):
            return True
        columns = read_rows(path, {}, None, "the gold table")[0].columns
        return path.suffix.lower() in SUFFIXES[:-1] and set(COLUMNS[:3]) <= set(columns) and "verdict" not in columns

    def rows(self) -> pd.DataFrame:
        """As they are on disk now, since another window may have added some. An empty cell is None."""
        table = self._table()
        table = table.reindex(columns=list(dict.fromkeys([*table.columns, *WHERE_USED]))).astype(object)
        return table.where(table.notna() & table.ne(""), None)

    @contextmanager
    def changed(self) -> Iterator[pd.DataFrame]:
        """The rows, which are written back as they are left. Meanwhile, no other window writes."""
        try:
            with self._locked():
                yield (rows := self.rows())
                unused = [name for name in WHERE_USED if name not in self._table() and rows[name].isna().all()]
                rows = rows.drop(columns=unused).dropna(how="all")
                write_table(rows.assign(gold=rows["gold"].map(as_name, na_action="ignore")), self.path)
        except OSError as fault:
            cause = fault.strerror or "another program is writing it"
            raise InputError(f"Cannot write {self.path}: {cause}. Check the folder, and answer again.") from None

    @contextmanager
    def _locked(self) -> Iterator[None]:
        from filelock import FileLock

        with FileLock(lock := self.path.with_name(f".{self.path.name}.lock"), PATIENCE):
            try:
                yield
            finally:
                with suppress(OSError):  # Windows removes it on release instead
                    lock.unlink()

    def _table(self) -> pd.DataFrame:
        if (version := self.version) != self._read[0]:
            self._read = version, self._parsed()
        return self._read[1]

    def _parsed(self) -> pd.DataFrame:
        if _has_no_rows(self.path):
            return pd.DataFrame(columns=COLUMNS, dtype=object)
        table = read_rows(self.path, {}, None, "the gold table")[0]
        if "verdict" in table:
            raise InputError(f"{self.path} holds verdicts. Give the labels a file of their own.")
        table = gold_rows(table).drop(columns=ORIGIN).astype(object).reset_index(drop=True)
        table = table.map(lambda cell: from_inert(cell) if isinstance(cell, str) else cell)
        ours = {name: key for name in table if (key := header_key(name)) in COLUMNS + WHERE_USED and key not in table}
        table = table.rename(columns=ours)
        return table.reindex(columns=list(dict.fromkeys([*table.columns, *COLUMNS])))


def is_label(cell: object) -> bool:
    return cell == "none" or not is_blank(cell)


def _has_no_rows(path: Path) -> bool:
    """As when it is new, or was emptied down to its header to start again."""
    if not path.is_file() or path.stat().st_size > LONGEST_HEADER:
        return not path.exists()
    lines = path.read_bytes().strip().splitlines()
    return not lines or (path.suffix.lower() == ".csv" and len(lines) == 1 and b"gold" in lines[0].lower())
