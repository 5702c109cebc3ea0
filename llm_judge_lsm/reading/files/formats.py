"""Plain tables in each file format, recognised by content. The index is the row number that a person would see."""

import contextlib
import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import islice
from typing import Any, NamedTuple

import pandas as pd

from llm_judge_lsm.core import limits
from llm_judge_lsm.core.cells import as_number, header_key
from llm_judge_lsm.core.columns import with_used_categories
from llm_judge_lsm.core.headings import Heading
from llm_judge_lsm.core.words import listing, printable, quote
from llm_judge_lsm.errors import InputError

from .content import Content
from .records import json_table

TITLE_ROWS = 50


DELIMITERS = ",;\t|"
SUMMARY_ROWS = 20  # a sheet this short, beside a longer one with other columns, is a summary or a key
HEAD_BYTES, HEAD_LINES = 2**21, 2000  # of a text file, in which its header is looked for


class Header(NamedTuple):
    expected: int  # how many of its names were expected
    known: int  # how many read like the name of a column
    rows_alike: float  # the share of the rows below that are as wide
    width: int
    position: int


def find_header(rows: Sequence[Sequence[Any]], expected: Collection[str]) -> Header:
    """The first row about as wide as the table, unless a later one is clearly made of columns' names."""
    filled = [[str(cell) for cell in row if cell is not None and str(cell).strip()] for row in rows]
    if not any(filled):
        return Header(0, 0, 0, 0, 0)
    usual = Counter(len(cells) for cells in reversed(filled) if cells).most_common(1)[0][0]

    def as_header(position: int) -> Header:
        names = filled[position][:500]
        below = [len(row) == len(rows[position]) > 1 for row in rows[position + 1 :] if row]
        return Header(
            len({key for name in names if (key := header_key(name[:200])) in expected}),
            len({name for name in names if as_number(name) is None and Heading(name).is_known}),
            sum(below) / max(len(below), 1),
            len(filled[position]),
            position,
        )

    headers = [as_header(position) for position, cells in enumerate(filled) if cells]
    first = next(own for own in headers if own.width > usual / 2 or own.expected > 1)
    best = max(headers, key=lambda own: (own.expected, own.known, -own.position))
    clearly = best.expected > max(first.expected, 1) or best.known > max(2 * first.known, 1, best.width / 2 - 1)
    return best if clearly or (first.width < best.width == usual and best.known > 1 and first.known < 2) else first


class SeveralSheetsError(InputError):
    def __init__(self, source: Content, sheets: list[str], together: list[str]) -> None:
        problem = f"the sheets {listing(sheets, 20)} each hold a table. Save the one you mean as its own file."
        super().__init__(str(source.error(problem)))
        self.sheets, self.together = sheets, together


def read_table(source: Content, expected: Collection[str]) -> pd.DataFrame:
    """The file's table. `expected` names columns that tell its header from a title above it."""
    if source.content.startswith(b"PAR1"):
        return _parquet(source)
    if source.content.startswith(b"\xd0\xcf\x11\xe0"):
        raise source.error("this is an old or password-protected workbook. Save it as plain xlsx or as CSV.")
    if source.archive:
        return _workbook(source, expected)
    if source.documents:
        return json_table(source)
    return _delimited(source, expected)


def _first_rows(head: str, delimiter: str) -> tuple[list[list[str]], list[int]]:
    """The rows, in which a quoted cell may span lines, and the line at which each starts."""
    shortened = re.sub(r'[^\n",;\t|]{200,}', lambda found: found[0][:200], head)  # csv limits a cell's length
    reader, rows, starts = csv.reader(io.StringIO(shortened), delimiter=delimiter, skipinitialspace=True), [], [0]
    with contextlib.suppress(csv.Error):
        for row in islice(reader, TITLE_ROWS):
            rows.append(row)
            starts.append(reader.line_num)
    return rows, starts


def _delimited(source: Content, expected: Collection[str]) -> pd.DataFrame:
    source.require_short_lines()
    lines = source.utf8[:HEAD_BYTES].split(b"\n", HEAD_LINES)[:HEAD_LINES]
    if sum(bool(re.match(rb'\s*\{\s*".*\},?\s*$', line)) for line in lines[:10]) > len(lines[:10]) / 2:
        raise source.error("its lines are JSON, but the first is not. Remove all that stands around the records.")
    head = b"\n".join(lines).decode(errors="ignore")
    split = {delimiter: _first_rows(head, delimiter) for delimiter in DELIMITERS if delimiter in f",{head}"}
    headers = {delimiter: find_header(rows, expected) for delimiter, (rows, _) in split.items()}
    delimiter = max(headers, key=lambda delimiter: headers[delimiter][:-1])
    *_, width, top = headers[delimiter]
    if width > limits.COLUMNS:
        raise source.error(f"it has more than {limits.COLUMNS:,} columns. Write one row a verdict.")
    stream = io.BytesIO(source.utf8)
    stream.seek(sum(len(line) + 1 for line in lines[: split[delimiter][1][top]]))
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
    return _without_unused(_under_header(grid, top))


def _without_unused(table: pd.DataFrame) -> pd.DataFrame:
    """The header's own cells are still among the categories, which would slow every later step."""
    columns = [with_used_categories(column) for _, column in table.items()]
    return pd.DataFrame(dict(enumerate(columns)), table.index).set_axis(table.columns, axis="columns")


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
    sheets = source.sheets
    if source.sheet is not None:
        if source.sheet not in sheets:
            raise source.error(f"it has no sheet {quote(source.sheet)}. Its sheets are {listing(sheets, 20)}.")
        sheets = {source.sheet: sheets[source.sheet]}
    headers = {title: find_header(rows[:TITLE_ROWS], expected) for title, rows in sheets.items()}
    title = max(headers, key=lambda title: (headers[title].expected, headers[title].width))
    if not headers[title].width:
        raise source.error("the workbook is empty." if source.sheet is None else f"{quote(title)} is empty.")
    named_in_full = headers[title].expected > 1
    rivals = [
        other
        for other, own in headers.items()
        if (own.expected == headers[title].expected if named_in_full else own.known and len(sheets[other]) > 2)
    ]
    names = {title: tuple(filter(None, sheets[title][headers[title].position])) for title in rivals}
    longest = max(rivals, key=lambda title: len(sheets[title]), default=title)
    summary = min(SUMMARY_ROWS, len(sheets[longest]) / 2)
    rivals = [other for other in rivals if names[other] == names[longest] or len(sheets[other]) > summary]
    if len(rivals) > 1:
        together = [other for other in rivals if names[other] == names[longest] or Heading(other).is_gold]
        raise SeveralSheetsError(source, rivals, together)
    title = rivals[0] if rivals else title
    if len(sheets) > 1:
        source.notes.append(f"Read the sheet {quote(title)}, of {listing(sheets)}.")
    rows = sheets[title][headers[title].position :]
    width = max(map(len, rows), default=0)
    grid = pd.DataFrame([[*row, *[None] * (width - len(row))] for row in rows], dtype=object)
    return _under_header(grid, headers[title].position)
