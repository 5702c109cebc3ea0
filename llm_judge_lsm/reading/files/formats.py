"""Plain tables in each file format, recognised by content. The index is the row number that a person would see."""

import contextlib
import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple

import pandas as pd
import pyarrow as pa

from llm_judge_lsm.core import limits
from llm_judge_lsm.core.cells import as_number, header_key, is_filled
from llm_judge_lsm.core.headings import Heading
from llm_judge_lsm.core.words import listing, printable, quote
from llm_judge_lsm.errors import InputError

from .content import Content
from .delimited import as_written, names_and_cells, text_columns
from .records import json_table

DELIMITERS = ",;\t|"
TITLE_ROWS = 50  # among which the header is looked for
HEAD_BYTES, HEAD_LINES = 2**21, 2000  # of a text file, which hold those rows
SUMMARY_ROWS = 20  # a sheet this short, beside a longer one with other columns, is a summary or a key
JSON_LINE = re.compile(rb'\s*\{\s*".*\},?\s*$')

Rows = Sequence[Sequence[Any]]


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


# The header


class Header(NamedTuple):
    """A row that may be the header. The fields before `position` rank it, the weightiest first."""

    expected: int  # how many of its names were expected
    known: int  # how many read like the name of a column
    rows_alike: float  # the share of the rows below that are as wide
    width: int  # its filled cells
    position: int


def find_header(rows: Rows, expected: Collection[str]) -> Header:
    """The first row about as wide as the table, unless a later one is clearly made of columns' names."""
    filled = [[str(cell) for cell in row if cell is not None and is_filled(cell)] for row in rows]
    if not any(filled):
        return Header(0, 0, 0, 0, 0)
    usual_width = Counter(len(cells) for cells in reversed(filled) if cells).most_common(1)[0][0]

    def as_header(position: int) -> Header:
        names = filled[position][:500]
        as_wide = [len(row) == len(rows[position]) > 1 for row in rows[position + 1 :] if row]
        return Header(
            expected=len({header_key(name[:200]) for name in names}.intersection(expected)),
            known=len({name for name in names if as_number(name) is None and Heading(name).is_known}),
            rows_alike=sum(as_wide) / max(len(as_wide), 1),
            width=len(filled[position]),
            position=position,
        )

    headers = [as_header(position) for position, cells in enumerate(filled) if cells]
    first = next(header for header in headers if header.width > usual_width / 2 or header.expected > 1)
    best = max(headers, key=lambda header: (header.expected, header.known, -header.position))
    more_expected = best.expected > max(first.expected, 1)
    far_more_known = best.known > max(2 * first.known, 1, best.width / 2 - 1)
    first_is_a_title = first.width < best.width == usual_width and first.known < 2 <= best.known
    return best if more_expected or far_more_known or first_is_a_title else first


def _row_numbers(header: Header, rows: int) -> pd.RangeIndex:
    """The numbers of the rows below the header, where a file's first row is 1."""
    return pd.RangeIndex(header.position + 2, header.position + 2 + rows)


# CSV and its like


class _Dialect(NamedTuple):
    delimiter: str
    header: Header
    start: int  # the byte at which the header begins
    width: int  # the header's cells, with the empty ones


def _delimited(source: Content, expected: Collection[str]) -> pd.DataFrame:
    """Every column holds text, as categories."""
    source.require_short_lines()
    delimiter, header, start, width = _dialect(source, expected)
    if header.width > limits.COLUMNS:
        raise source.error(f"it has more than {limits.COLUMNS:,} columns. Write one row a verdict.")
    try:
        grid = text_columns(source.take_utf8(), start, delimiter, width)
    except (pd.errors.ParserError, pd.errors.EmptyDataError) as fault:
        raise source.error(_explain(str(fault), header.position, delimiter)) from None
    if source.as_written:
        grid = as_written(grid, _text_as_written(source, start), delimiter)
    names, columns = names_and_cells(grid)
    index = _row_numbers(header, len(columns[0]))
    return pd.DataFrame(dict(enumerate(columns)), index).set_axis(names, axis="columns")


def _text_as_written(source: Content, start: int) -> bytes:
    """From the header on. One kind of line end throughout is the file's, as an editor or git made it, and no cell's."""
    text = source.utf8_with_returns()
    if len(set(re.findall(rb"\r\n?|\n", text))) < 2:
        return source.utf8[start:]
    lines_above = source.utf8.count(b"\n", 0, start)
    return b"".join(text.splitlines(keepends=True)[lines_above:]).replace(b"\0", b" ")


def _dialect(source: Content, expected: Collection[str]) -> _Dialect:
    """The delimiter under which the file's first rows have the most convincing header."""
    lines = source.utf8[:HEAD_BYTES].split(b"\n", HEAD_LINES)[:HEAD_LINES]
    if sum(bool(JSON_LINE.match(line)) for line in lines[:10]) > len(lines[:10]) / 2:
        raise source.error("its lines are JSON, but the first is not. Remove all that stands around the records.")
    head = b"\n".join(lines).decode(errors="ignore")
    head = re.sub(r'[^\n",;\t|]{200,}', lambda match: match[0][:200], head)  # csv limits a cell's length
    dialects = []
    for delimiter in DELIMITERS:
        if delimiter == "," or delimiter in head:
            rows, first_lines = _first_rows(head, delimiter)
            header = find_header(rows, expected)
            start = sum(len(line) + 1 for line in lines[: first_lines[header.position]])
            dialects.append(_Dialect(delimiter, header, start, len(rows[header.position]) if rows else 0))
    return max(dialects, key=lambda dialect: dialect.header[:-1])


def _first_rows(head: str, delimiter: str) -> tuple[list[list[str]], list[int]]:
    """The rows, in which a quoted cell may span lines, and the line at which each starts."""
    reader = csv.reader(io.StringIO(head), delimiter=delimiter, skipinitialspace=True)
    rows = []
    first_lines = [0]
    with contextlib.suppress(csv.Error):
        for row in islice(reader, TITLE_ROWS):
            rows.append(row)
            first_lines.append(reader.line_num)
    return rows, first_lines


def _explain(fault: str, rows_above: int, delimiter: str) -> str:
    """The message of pandas' parser in plain words, and with the file's own row numbers."""
    if match := re.search(r"Expected (\d+) fields in line (\d+), saw (\d+)", fault):
        return (
            f"row {int(match[2]) + rows_above} has {match[3]} fields, but the header has {match[1]}. "
            f"Put quotes around any value that holds {delimiter!r}."
        )
    if match := re.search(r"EOF inside string starting at row (\d+)", fault):
        return f"the quote that opens in row {int(match[1]) + rows_above + 1} never closes. Is the file cut short?"
    return f"it cannot be read as a table ({printable(fault.strip())}). Save it again as CSV."


# Parquet


def _parquet(source: Content) -> pd.DataFrame:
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


# Workbooks


class SeveralSheetsError(InputError):
    def __init__(self, source: Content, sheets: list[str], together: list[str]) -> None:
        problem = f"the sheets {listing(sheets, 20)} each hold a table. Save the one you mean as its own file."
        super().__init__(str(source.error(problem)))
        self.sheets = sheets
        self.together = together  # those that could be read as the runs of one table


def _workbook(source: Content, expected: Collection[str]) -> pd.DataFrame:
    sheets = source.sheets
    if source.sheet is not None:
        if source.sheet not in sheets:
            raise source.error(f"it has no sheet {quote(source.sheet)}. Its sheets are {listing(sheets, 20)}.")
        sheets = {source.sheet: sheets[source.sheet]}
    headers = {title: find_header(rows[:TITLE_ROWS], expected) for title, rows in sheets.items()}
    title = _sheet_with_the_table(source, sheets, headers)
    if len(sheets) > 1:
        source.notes.append(f"Read the sheet {quote(title)}, of {listing(sheets)}.")
    rows = sheets[title][headers[title].position :]
    width = max(map(len, rows), default=0)
    grid = pd.DataFrame([[*row, *[None] * (width - len(row))] for row in rows], dtype=object)
    names = ["" if pd.isna(name) else name for name in grid.iloc[0]]
    return grid.iloc[1:].set_axis(names, axis="columns").set_axis(_row_numbers(headers[title], len(grid) - 1))


def _sheet_with_the_table(source: Content, sheets: Mapping[str, Rows], headers: Mapping[str, Header]) -> str:
    best = max(headers, key=lambda title: (headers[title].expected, headers[title].width))
    if not headers[best].width:
        raise source.error("the workbook is empty." if source.sheet is None else f"{quote(best)} is empty.")
    if headers[best].expected > 1:
        rivals = [title for title in sheets if headers[title].expected == headers[best].expected]
    else:
        rivals = [title for title in sheets if headers[title].known and len(sheets[title]) > 2]
    if not rivals:
        return best

    names = {title: tuple(filter(None, sheets[title][headers[title].position])) for title in rivals}
    longest = max(rivals, key=lambda title: len(sheets[title]))
    summary_rows = min(SUMMARY_ROWS, len(sheets[longest]) / 2)
    rivals = [title for title in rivals if names[title] == names[longest] or len(sheets[title]) > summary_rows]
    if len(rivals) > 1:
        together = [title for title in rivals if names[title] == names[longest] or Heading(title).is_gold]
        raise SeveralSheetsError(source, rivals, together)
    return rivals[0]
