"""The cells of CSV and its like, as columns of text.

pyarrow parses the text, a block of whole rows at a time. What it would refuse or read otherwise goes to pandas'
slower and more lenient parser: rows of unequal length, and quotes that are not around a whole cell.
"""

import codecs
import contextlib
import io
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute
import pyarrow.csv

from llm_judge_lsm.core.arrays import TEXTS
from llm_judge_lsm.core.columns import as_categories

BLOCK_BYTES = 2**21
THREADS = 2  # more would each hold memory of their own, for little gain
MOST_SPACES = 100  # before a cell, as each takes a step of its own
QUOTE, SPACE, NEWLINE = b'" \n'


class _Block(NamedTuple):
    characters: np.ndarray  # as bytes
    quotes: np.ndarray  # their positions

    def outside_quotes(self, positions: np.ndarray) -> np.ndarray:
        return positions[np.searchsorted(self.quotes, positions) % 2 == 0]


class _IrregularError(Exception):
    """The text needs the lenient parser."""


def text_columns(text: bytes, start: int, delimiter: str, width: int) -> list[pa.ChunkedArray]:
    """The columns from the byte `start` on, where a row of `width` cells begins. It may raise pandas' errors.

    The text is UTF-8 with Unix line ends. Spaces before a cell are dropped, and an empty line is a row of empty cells.
    """
    try:
        return _parsed_strictly(text, start, delimiter, width)
    except (_IrregularError, pa.ArrowInvalid):
        return _parsed_leniently(text, start, delimiter)


def as_written(columns: list[pa.ChunkedArray], text: bytes, delimiter: str) -> list[pa.ChunkedArray]:
    """The columns with the spaces and line ends that they have in `text`, which begins at their header.

    Spaces after a delimiter are only padding if the header has them too, or if the cells would change without that.
    """

    def without_spaces(grid: list[pa.ChunkedArray]) -> list[pa.ChunkedArray]:
        return [pyarrow.compute.replace_substring_regex(column.fill_null(""), r"\s+", "") for column in grid]

    for skips_spaces in (False, True):
        with contextlib.suppress(pd.errors.ParserError):
            exact = _parsed_leniently(text, 0, delimiter, skips_spaces)
            same_names = [column[0] for column in exact] == [column[0] for column in columns]
            if same_names and without_spaces(exact) == without_spaces(columns):
                return exact
    return columns


def names_and_cells(columns: list[pa.ChunkedArray]) -> tuple[list[str], list[pd.Categorical]]:
    """The first cell of each column, and the rest as categories. The list is emptied, to free each column early."""

    def below_header(position: int) -> pd.Categorical:
        return as_categories(pa.concat_arrays(unread.pop(position).chunks)[1:])

    names = [column[0].as_py() for column in columns]
    unread = dict(enumerate(columns))
    columns.clear()
    with ThreadPoolExecutor(THREADS) as threads:
        cells = list(threads.map(below_header, range(len(names))))
    pa.default_memory_pool().release_unused()
    return names, cells


def _parsed_leniently(text: bytes, start: int, delimiter: str, skips_spaces: bool = True) -> list[pa.ChunkedArray]:
    stream = io.BytesIO(text)
    stream.seek(start)
    grid = pd.read_csv(
        stream,
        sep=delimiter,
        header=None,
        dtype=str,
        na_filter=False,
        skip_blank_lines=False,
        skipinitialspace=skips_spaces,
    )
    return [column.cast(TEXTS) for column in pa.Table.from_pandas(grid, preserve_index=False, nthreads=1).columns]


def _parsed_strictly(text: bytes, start: int, delimiter: str, width: int) -> list[pa.ChunkedArray]:
    names = [str(position) for position in range(width)]
    parsing = pyarrow.csv.ParseOptions(delimiter=delimiter, newlines_in_values=True, ignore_empty_lines=False)
    conversion = pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, TEXTS), check_utf8=False)

    def parsed(block: _Block) -> pa.Table:
        _require_regular(block, ord(delimiter))
        rows = _without_initial_spaces(block, ord(delimiter))
        reading = pyarrow.csv.ReadOptions(use_threads=False, block_size=rows.size + 1, column_names=names)
        return pyarrow.csv.read_csv(pa.BufferReader(rows), reading, parsing, conversion)

    with ThreadPoolExecutor(THREADS) as threads:
        return pa.concat_tables(threads.map(parsed, _blocks(text, start))).columns


def _blocks(text: bytes, start: int) -> Iterator[_Block]:
    """Some whole rows at a time."""
    while start < len(text):
        size = BLOCK_BYTES
        while (block := _whole_rows(text, start, size)) is None:
            size *= 2
        yield block
        start += len(block.characters)


def _whole_rows(text: bytes, start: int, size: int) -> _Block | None:
    """The whole rows that end within `size` bytes of `start`, or None if no row does."""
    characters = np.frombuffer(text, np.uint8)[start : start + size]
    block = _Block(characters, np.flatnonzero(characters == QUOTE))
    if start + size >= len(text):
        return block
    row_ends = block.outside_quotes(np.flatnonzero(characters == NEWLINE))
    if not len(row_ends):
        return None
    return _Block(characters[: row_ends[-1] + 1], block.quotes[block.quotes < row_ends[-1]])


def _require_regular(block: _Block, delimiter: int) -> None:
    """Every other quote must open a cell, or be the second of a doubled one. Only then does counting them work."""
    opening = block.quotes[::2]
    before_opening = block.characters[opening[opening > 0] - 1]
    if len(block.quotes) % 2 or not np.isin(before_opening, [delimiter, NEWLINE, QUOTE]).all():
        raise _IrregularError
    first_bytes = block.characters[: MOST_SPACES + 3].tobytes()
    if first_bytes.lstrip(b" ").startswith(codecs.BOM_UTF8):  # pyarrow would drop it
        raise _IrregularError


def _without_initial_spaces(block: _Block, delimiter: int) -> pa.Buffer:
    characters = block.characters
    separators = np.flatnonzero((characters[:-1] == delimiter) | (characters[:-1] == NEWLINE))
    starts = np.append(0, separators + 1)
    starts = block.outside_quotes(starts[characters[starts] == SPACE])
    if not len(starts):
        return pa.py_buffer(characters)
    # Arrow sees the block as pieces that are in turn kept and dropped, and copies the first kind.
    cuts = np.column_stack([starts, _ends_of_spaces(characters, starts)]).ravel()
    offsets = np.concatenate([[0], cuts, [len(characters)]], dtype=np.int64)
    pieces = pa.Array.from_buffers(TEXTS, len(cuts) + 1, [None, pa.py_buffer(offsets), pa.py_buffer(characters)])
    kept = pieces.take(np.arange(0, len(pieces), 2))
    return kept.buffers()[2].slice(0, np.diff(offsets)[::2].sum())


def _ends_of_spaces(characters: np.ndarray, starts: np.ndarray) -> np.ndarray:
    ends = starts + 1
    for _ in range(MOST_SPACES):
        if ends[-1] == len(characters):  # a last line of spaces alone would be lost
            break
        goes_on = characters[ends] == SPACE
        if not goes_on.any():
            return ends
        ends += goes_on
    raise _IrregularError
