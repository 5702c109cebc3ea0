"""Plain tables in each file format, recognised by content. The index is the row number that a person would see."""

import csv
import io
import re
from collections.abc import Collection, Iterable, Sequence
from typing import Any

import pandas as pd

from llm_judge_lsm.basics import limits
from llm_judge_lsm.basics.cells import header_key
from llm_judge_lsm.basics.words import listing, printable

from .content import Content

DELIMITERS = ",;\t|"
TITLE_ROWS = 50


def read_table(source: Content, expected: Collection[str]) -> pd.DataFrame:
    """The file's table. `expected` names columns that tell its header from a title above it."""
    if source.content.startswith(b"PAR1"):
        return _parquet(source)
    if source.content.startswith(b"\xd0\xcf\x11\xe0"):
        raise source.error("this is an old or password-protected workbook. Save it as plain xlsx or as CSV.")
    if source.archive:
        return _workbook(source, expected)
    if source.documents:
        return _json(source)
    return _delimited(source, expected)


def _find_header(rows: Sequence[Sequence[Any]], expected: Collection[str]) -> tuple[tuple[int, int], int]:
    """How much the best of the rows looks like a header, and its position."""

    def likeness(row: Sequence[Any]) -> tuple[int, int]:
        names = [header_key(cell) for cell in row if cell is not None and str(cell).strip()]
        return len({name for name in names if name in expected}), len(names)

    scores = [likeness(row) for row in rows] or [(0, 0)]
    best = max(scores)
    if best[0]:  # a later row must beat an earlier one clearly: it may be data that happens to say "gold"
        best = next(score for score in scores if score[0] == best[0] and score[1] >= min(best[1], 2))
    return best, scores.index(best)


def _delimited(source: Content, expected: Collection[str]) -> pd.DataFrame:
    source.require_short_lines()
    lines = source.utf8[: 2**20].split(b"\n")[:TITLE_ROWS]

    def split(delimiter: str) -> list[list[str]]:
        heads = (line[:100_000].decode(errors="ignore") for line in lines)
        return [next(csv.reader([head], delimiter=delimiter, skipinitialspace=True)) for head in heads]

    delimiter = max(DELIMITERS, key=lambda delimiter: _find_header(split(delimiter), expected)[0])
    (_, width), top = _find_header(split(delimiter), expected)
    if width > limits.COLUMNS:
        raise source.error(f"it has more than {limits.COLUMNS:,} columns. Write one row a verdict.")
    stream = io.BytesIO(source.utf8)
    stream.seek(sum(len(line) + 1 for line in lines[:top]))
    try:
        grid = pd.read_csv(
            stream,
            sep=delimiter,
            header=None,
            dtype="category",
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except (pd.errors.ParserError, pd.errors.EmptyDataError) as fault:
        raise source.error(_explain(str(fault), top, delimiter)) from None
    return _under_header(grid, top)


def _explain(fault: str, top: int, delimiter: str) -> str:
    if found := re.search(r"Expected (\d+) fields in line (\d+), saw (\d+)", fault):
        return (
            f"row {int(found[2]) + top} has {found[3]} fields, but the header has {found[1]}. "
            f"Put quotes around any value that holds {delimiter!r}."
        )
    if found := re.search(r"EOF inside string starting at row (\d+)", fault):
        return f"the quote that opens in row {int(found[1]) + top + 1} never closes. Is the file cut short?"
    return f"it cannot be read as a table ({printable(fault.strip())}). Save it again as CSV."


def _under_header(grid: pd.DataFrame, top: int) -> pd.DataFrame:
    table = grid.iloc[1:].set_axis(["" if pd.isna(name) else name for name in grid.iloc[0]], axis="columns")
    return table.set_axis(pd.RangeIndex(top + 2, top + len(grid) + 1))


def _parquet(source: Content) -> pd.DataFrame:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(source.content))
        size = sum(file.metadata.row_group(group).total_byte_size for group in range(file.num_row_groups))
        source.require_size(max(size, file.metadata.num_rows * 8))
        table = file.read().to_pandas(integer_object_nulls=True)
    except (pa.ArrowException, OSError):
        raise source.error("the Parquet file is damaged or cut short. Write or copy it again.") from None
    table = table.reset_index(drop=not any(table.index.names))
    return table.set_axis(pd.RangeIndex(1, len(table) + 1))


def _workbook(source: Content, expected: Collection[str]) -> pd.DataFrame:
    import openpyxl

    try:
        book = openpyxl.load_workbook(io.BytesIO(source.content), read_only=True, data_only=True)
        sheets = {}
        for sheet in book.worksheets:
            sheet.reset_dimensions()
            sheets[sheet.title] = list(sheet.values)
    except Exception:  # openpyxl lets each of its parsers raise its own kind
        raise source.error("this archive is not a readable xlsx workbook. Unpack it, or save it again.") from None
    headers = {title: _find_header(rows[:TITLE_ROWS], expected) for title, rows in sheets.items()}
    title = max(headers, key=lambda title: headers[title][0])
    (known, width), top = headers[title]
    if not width:
        raise source.error("the workbook is empty.")
    if len(rivals := [other for other, (score, _) in headers.items() if known and score[0] == known]) > 1:
        raise source.error(f"the sheets {listing(rivals)} each hold a table. Save the one you mean as its own file.")
    return _under_header(pd.DataFrame(sheets[title][top:], dtype=object), top)


def _json(source: Content) -> pd.DataFrame:
    records = source.documents if len(source.documents) > 1 else _records(source.documents[0])
    for number, record in enumerate(records, start=1):
        if not isinstance(record, dict):
            raise source.error(f'record {number} is not an object. Write each row as {{"item": ..., ...}}.')
    rows = [
        dict(_flatten(source, record)) if any(type(value) in (dict, list) for value in record.values()) else record
        for record in records
    ]
    if len({name for row in rows for name in row}) > limits.COLUMNS:
        raise source.error(f"it has more than {limits.COLUMNS:,} columns. Write one record a verdict.")
    return pd.DataFrame(rows, index=pd.RangeIndex(1, len(rows) + 1), dtype=object)


def _records(document: Any) -> list[Any]:
    """Records from a list of them, from an object that wraps one, or from the column layouts that pandas writes."""
    if isinstance(document, list):
        return document
    values = list(document.values())
    tables = [value for value in values if isinstance(value, list) and value and isinstance(value[0], dict)]
    if len(tables) == 1:
        return tables[0]
    if isinstance(names := document.get("columns"), list) and isinstance(rows := document.get("data"), list):
        return [dict(zip(map(str, names), row, strict=False)) if isinstance(row, list) else row for row in rows]
    if values and all(isinstance(value, list) and len(value) == len(values[0]) for value in values):
        return [dict(zip(document, row, strict=True)) for row in zip(*values, strict=True)]
    if values and all(isinstance(value, dict) and value.keys() == values[0].keys() for value in values):
        return [{name: column[row] for name, column in document.items()} for row in values[0]]
    return [document]


def _flatten(source: Content, record: dict[str, Any], prefix: str = "", depth: int = 1) -> Iterable[tuple[str, Any]]:
    for name, value in record.items():
        if depth == 1 and _depth(value) >= limits.NESTING:
            raise source.error(f"values are nested more than {limits.NESTING} deep. Flatten them.")
        if isinstance(value, dict):
            yield from _flatten(source, value, f"{prefix}{name}.", depth + 1)
        else:
            yield prefix + name, value


def _depth(value: Any) -> int:
    depth, level = 0, [value]
    while level := [inner for inner in level if isinstance(inner, dict | list)]:
        level = [inner for outer in level for inner in (outer.values() if isinstance(outer, dict) else outer)]
        depth += 1
    return depth
