"""Writing files so that a crash leaves the old one whole, and a spreadsheet runs nothing."""

import os
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import pandas as pd

from llm_judge_lsm.errors import InputError

PathLike = str | os.PathLike[str]

FORMULA = re.compile(r"'*(\s*[=+\-@]|[\t\r])")  # how a cell that a spreadsheet would run begins
NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


class FileInUseError(InputError):
    """Windows lets nobody replace a file that a program such as Excel has open."""


@contextmanager
def atomic(path: PathLike) -> Iterator[IO[bytes]]:
    """A stream to a draft, which takes the file's place only once it is written whole."""
    target = Path(path).expanduser().resolve()
    draft = target.parent / f".{uuid.uuid4().hex}.tmp"
    if target.exists() and not target.is_file():
        raise InputError(f"Cannot write {path}: it is not a regular file. Give the name of a file.")
    try:
        with draft.open("wb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        try:
            draft.replace(target)
        except PermissionError:
            raise FileInUseError(f"Cannot write {path}: another program has it open. Close it there.") from None
    except OSError as fault:
        raise InputError(f"Cannot write {path}: {fault.strerror}. Check the folder, or choose another.") from None
    finally:
        if draft.exists():
            draft.unlink()


def as_inert(cell: Any) -> Any:
    """The cell, behind an apostrophe if a spreadsheet would take it for a formula. `from_inert` removes that."""
    return f"'{cell}" if isinstance(cell, str) and FORMULA.match(cell) else cell


def from_inert(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and FORMULA.match(cell) else cell


def csv_bytes(table: pd.DataFrame) -> bytes:
    inert = table.rename(columns=as_inert)
    for name in inert.select_dtypes(exclude=["number", "bool"]):
        inert[name] = inert[name].map(_for_csv)
    text = inert.to_csv(index=False, lineterminator="\r\n")
    encoding = "ascii" if text.isascii() else "utf-8-sig"  # without the mark, Excel guesses a code page
    return text.encode(encoding, errors="replace")


def _for_csv(cell: Any) -> Any:
    """With a NUL in it, programs take a file for no text."""
    return as_inert(cell.replace("\0", " ")) if isinstance(cell, str) else cell


def write_table(table: pd.DataFrame, path: PathLike) -> None:
    """Write the table in the format that the name asks for; CSV where it asks for none."""
    with atomic(path) as stream:
        match Path(path).suffix.lower():
            case ".parquet":
                table.to_parquet(stream, index=False)
            case ".json":
                table.to_json(stream, orient="records", double_precision=15)
            case ".jsonl":
                table.to_json(stream, orient="records", lines=True, double_precision=15)
            case ".xlsx":
                _write_workbook(table, stream)
            case _:
                stream.write(csv_bytes(table))


def _write_workbook(table: pd.DataFrame, stream: IO[bytes]) -> None:
    from openpyxl import Workbook

    book = Workbook()
    sheet = book.active
    for row, values in enumerate([table.columns, *table.itertuples(index=False)], start=1):
        for column, value in enumerate(values, start=1):
            if isinstance(value, str):
                cell = sheet.cell(row, column, NOT_IN_XML.sub(" ", value))
                cell.data_type = "s"  # text, even if it looks like a formula
            elif pd.notna(value):
                sheet.cell(row, column, value)
    book.save(stream)
