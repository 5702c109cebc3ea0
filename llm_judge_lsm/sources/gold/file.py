"""A file of gold that is added to one label at a time. Whatever else it holds is kept."""

from pathlib import Path

import pandas as pd

from llm_judge_lsm.basics.cells import as_name, is_blank
from llm_judge_lsm.basics.writing import PathLike, from_inert, write_table
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.sources.files.headers import read_rows
from llm_judge_lsm.sources.files.places import ORIGIN

from .columns import gold_rows

COLUMNS = ["item", "gold", "gold_source", "skipped"]


class GoldFile:
    def __init__(self, path: PathLike) -> None:
        self.path = Path(path).expanduser().resolve()
        if not self.path.parent.is_dir():
            raise InputError(f"Cannot write {path}: its folder does not exist. Create it, or choose another.")
        if self.path.suffix.lower() not in (".csv", ".json", ".jsonl", ".parquet", ".xlsx"):
            raise InputError(f"Name the gold file with .csv, .json, .jsonl, .parquet or .xlsx; it is {path}.")

    def rows(self) -> pd.DataFrame:
        """As they are on disk now, since another window may have added some."""
        if not self.path.exists():
            return pd.DataFrame(columns=COLUMNS, dtype=object)
        table = read_rows(self.path, {}, None, "the gold table")[0]
        if "verdict" in table:
            raise InputError(f"{self.path} holds verdicts. Give the labels a file of their own.")
        table = gold_rows(table).drop(columns=ORIGIN).astype(object).reset_index(drop=True)
        table = table.map(lambda cell: from_inert(cell) if isinstance(cell, str) else cell)
        return table.reindex(columns=list(dict.fromkeys([*table.columns, *COLUMNS]))).astype(object)

    def answered(self) -> set[str]:
        rows = self.rows()
        labelled = ~rows["gold"].map(is_blank).astype(bool) | (rows["gold"] == "none")
        return set(rows["item"][(labelled & (rows["gold_source"] != "review")) | (rows["skipped"] == "yes")])

    def put(self, item: object, gold: str | None, source: str, skipped: bool = False) -> None:
        """Set one item's row. With no gold and no skip, it is unanswered again."""
        rows, name = self.rows(), as_name(item)
        if not (rows["item"] == name).any():
            rows.loc[len(rows), "item"] = name
        rows.loc[rows["item"] == name, COLUMNS[1:]] = [gold, source, "yes" if skipped else None]
        write_table(rows.assign(gold=rows["gold"].map(as_name, na_action="ignore")), self.path)
