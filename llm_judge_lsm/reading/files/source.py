"""A file as a plugin's reader is given it.

Every reader is asked about every file, so a glance at its top must be enough to tell that it is somebody else's.
"""

import csv
import io
import json
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property, partial
from itertools import chain, islice
from typing import Any

import pandas as pd

from llm_judge_lsm.core.cells import header_key, is_blank
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.reading.harness.logged_values import cell_value

from .content import Content, in_unix_lines
from .formats import read_table

Record = dict[str, Any]

HEAD_BYTES = 2**16
HEAD_ROWS = 50
HEAD_JSON_BYTES = 2**22  # room for that many lines of JSON
PARQUET_OR_XLS = (b"PAR1", b"\xd0\xcf")
PLAIN_NAME = re.compile(r"\w+([ ./]\w+)*", re.ASCII)  # one that no way of quoting or splitting a line changes
NO_OUTPUT = re.compile(r"(grand )?total|sum|mean|average|avg|overall|```", re.IGNORECASE)
SIGNS_OF_DAMAGE = (LookupError, TypeError, AttributeError, ValueError, ArithmeticError, RecursionError, re.error)


class Source(Content):
    with_calls = False  # whether the judges are to be asked again, so that the column "judge_call" is of use

    @staticmethod
    def column_name(name: Any) -> str:
        """A name as `table_with` and `records_with` spell it: "User Input" is "user_input"."""
        return header_key(name)

    @cached_property
    def head(self) -> bytes:
        """The first 64 KiB of a text file, as UTF-8. Empty for an archive, a workbook or Parquet."""
        return self.utf8[:HEAD_BYTES] if self._is_text else b""

    @cached_property
    def first_object(self) -> Record:
        """The file's first JSON object, also from within a list. Empty if it has none."""
        first = next(_unlisted(self._first_documents[:1]), None)
        return first if isinstance(first, dict) else {}

    @cached_property
    def objects(self) -> list[Any]:
        """The lines of JSON Lines, the elements of a JSON list, or else the one JSON value."""
        return list(_unlisted(self.documents))

    def table_with(self, *columns: str) -> pd.DataFrame | None:
        """The file as a plain table with lower-case headers, if it has all these columns."""
        if not all(name in self._text_with_names for name in columns):
            return None
        return self._table_headed(columns)

    def records_with(self, are_ours: Callable[[set[str]], bool]) -> list[Record] | None:
        """The rows of a table or of JSON in any usual shape, if `are_ours` accepts the names of their columns.

        A table's rows have the names as `column_name` spells them. JSON's keep their own.
        """
        if not self._first_documents:
            return self._table_rows(are_ours)
        for shape in _json_shapes(self._first_documents):
            first_records = islice(shape(self._first_documents), HEAD_ROWS)
            if any(isinstance(record, dict) and are_ours(set(map(header_key, record))) for record in first_records):
                return list(shape(self.documents))
        return None

    @contextmanager
    def as_log_of(self, harness: str) -> Iterator[None]:
        """Within it, an InputError names the file, and a missing key or a wrong type is the file's fault."""
        try:
            yield
        except InputError as fault:
            problem = str(fault).removeprefix(str(self.error("")))
            raise self.error(problem) from None
        except SIGNS_OF_DAMAGE as fault:
            raise self.error(
                f"this looks like a log of {harness}, but part of it is damaged or of an unknown version "
                f"({type(fault).__name__}: {fault}). Export it again, or as a table of item, judge and verdict."
            ) from None

    @property
    def _is_text(self) -> bool:
        return not self.archive and not self.content.startswith(PARQUET_OR_XLS)

    @cached_property
    def _first_documents(self) -> list[Any]:
        """The file's JSON values, or only the first few of a long file of JSON Lines."""
        if not self.head.startswith(b"{"):
            return self.documents
        *lines, _ = self.utf8[:HEAD_JSON_BYTES].split(b"\n", HEAD_ROWS)
        if len(lines) < HEAD_ROWS:
            return self.documents
        try:
            return [json.loads(line) for line in lines]
        except (ValueError, RecursionError):  # one value on many lines, or damage that `documents` will explain
            return self.documents

    @cached_property
    def _text_with_names(self) -> str:
        """The part of the file that names its columns, spelt as their names are."""
        return header_key(self._bytes_with_names().decode(errors="replace"))

    def _bytes_with_names(self) -> bytes:
        if self.archive:
            parts = [name for name in self.archive.namelist() if name.startswith(("xl/sharedS", "xl/worksheets/sheet"))]
            return b"".join(self.member(name)[:HEAD_BYTES] for name in parts)
        return self.head if self._is_text else self.content[-HEAD_BYTES:]

    @cached_property
    def with_returns(self) -> dict[str, str]:
        """The cells of a CSV file that have other line ends than Unix's, by how they are read."""
        return {}

    def plain_table(self, expected: Collection[str]) -> pd.DataFrame:
        """Ids may be made from texts, so CSV has Unix line ends here even if a judge is to get its own."""
        table = read_table(self, expected)
        if not (self.as_written and self._is_text) or self.documents:
            return table
        for position in range(table.shape[1]):
            column = table.iloc[:, position]
            if changed := {text: in_unix_lines(text) for text in column.cat.categories if "\r" in text}:
                self.with_returns.update({unix: text for text, unix in changed.items()})
                table.isetitem(position, column.astype(object).replace(changed).astype("category"))
        return table

    def _table_headed(self, columns: Collection[str]) -> pd.DataFrame | None:
        table = self.plain_table(columns).rename(columns=header_key)
        if not set(columns) <= set(table.columns):
            return None
        table = table.astype(object).where(table.notna(), "")
        return table[(table.map(str).map(str.strip) != "").any(axis=1)]

    def _table_rows(self, are_ours: Callable[[set[str]], bool]) -> list[Record] | None:
        header = next((row for row, names in self._possible_headers if are_ours(set(names))), [])
        if not header:
            return None
        plain_names = [name for name in header if PLAIN_NAME.fullmatch(name.strip())]
        table = self._table_headed([header_key(name) for name in plain_names or header])
        if table is None:
            return None
        names = _numbered_where_repeated(table.columns)
        rows = [dict(zip(names, map(_without_numpy, row), strict=True)) for row in table.to_numpy(object)]
        kept = [row for row in rows if _holds_an_output(row)]
        if left_out := len(rows) - len(kept):
            self.notes.append(f"Left out {left_out:,} of the rows, such as totals, which hold no output.")
        return kept

    @cached_property
    def _possible_headers(self) -> list[tuple[list[str], set[str]]]:
        """The first rows under each delimiter and of each sheet, as they are written and as names of columns."""
        rows = self._first_text_rows() if self._is_text else self._first_binary_rows()
        headers = [[str(cell) for cell in row if cell is not None] for row in rows]
        return [(header, set(map(header_key, header))) for header in headers]

    def _first_text_rows(self) -> Iterator[Iterable[Any]]:
        for line in self.head.decode(errors="replace").split("\n")[:HEAD_ROWS]:
            for delimiter in ",;\t|":
                if delimiter in line:
                    yield next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))

    def _first_binary_rows(self) -> Iterable[Iterable[Any]]:
        file = io.BytesIO(self.content)
        try:
            if not self.archive:
                import pyarrow.parquet

                return [pyarrow.parquet.read_schema(file).names]
            import openpyxl

            rows: list[Iterable[Any]] = []
            for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()
                rows += sheet.iter_rows(max_row=HEAD_ROWS, values_only=True)
            return rows
        except Exception:  # of many kinds; reading it as a plain table will say what is wrong
            return []


def _json_shapes(documents: list[Any]) -> Iterator[Callable[[list[Any]], Iterator[Any]]]:
    """Each way in which JSON that begins so may hold records, as a function from the documents to the records."""
    first = next(_unlisted(documents[:1]), None)
    if not isinstance(first, dict):
        first = {}
    if len(documents) == 1 and first is documents[0] and first:
        yield _rows_of_a_frame
    yield _unlisted
    for name, value in first.items():
        if isinstance(value, list) and value and isinstance(value[0], dict):
            yield partial(_within_pages, name)


def _unlisted(documents: list[Any]) -> Iterator[Any]:
    return chain.from_iterable(document if isinstance(document, list) else [document] for document in documents)


def _rows_of_a_frame(documents: list[Any]) -> Iterator[Any]:
    """The rows of a frame that pandas wrote as one object: split, as lists by column, or by column and row."""
    (frame,) = documents
    columns = list(frame.values())
    if isinstance(frame.get("columns"), list) and isinstance(frame.get("data"), list):
        names = list(map(str, frame["columns"]))
        for row in frame["data"]:
            yield dict(zip(names, row, strict=False)) if isinstance(row, list) else row
    elif all(isinstance(column, list) and len(column) == len(columns[0]) for column in columns):
        for row in zip(*columns, strict=True):
            yield dict(zip(frame, row, strict=True))
    elif all(isinstance(column, dict) and column.keys() == columns[0].keys() for column in columns):
        for index in columns[0]:
            yield {name: column[index] for name, column in frame.items()}


def _within_pages(name: str, documents: list[Any]) -> Iterator[Any]:
    """The records that the pages of an API each list under this name."""
    for page in _unlisted(documents):
        if isinstance(page, dict) and isinstance(page.get(name), list):
            yield from page[name]


def _holds_an_output(row: Record) -> bool:
    """False for a row of totals or of dashes, and for the end of a code block."""
    filled = [cell for cell in row.values() if not is_blank(cell)]
    if len(filled) in (0, len(row)):
        return bool(filled)
    words = [str(cell).strip() for cell in filled if not isinstance(cell_value(cell), float | int)]
    return len(words) != 1 or not NO_OUTPUT.fullmatch(words[0])


def _numbered_where_repeated(names: Iterable[str]) -> list[str]:
    times_seen = Counter[str]()
    numbered = []
    for name in names:
        times_seen[name] += 1
        numbered.append(f"{name}_{times_seen[name]}" if name and times_seen[name] > 1 else name)
    return numbered


def _without_numpy(cell: Any) -> Any:
    """Parquet gives a list as an array."""
    return cell.tolist() if hasattr(cell, "tolist") else cell
