"""Sentences and tables laid out for a terminal."""

import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence

from .words import abridge, printable

WIDTH = 100
SHORTEST_NAME = 16


def paragraphs(*parts: str | None) -> str:
    return "\n\n".join(filter(None, parts))


def wrap(sentence: str, first: str = "", rest: str = "") -> str:
    """An option in backticks stays on one line, so that the command can spell it as a flag."""
    text = re.sub(r"`\w+=[^`]*`", lambda option: option[0].replace(" ", "\0"), printable(sentence))
    lines = textwrap.fill(text, WIDTH, initial_indent=first, subsequent_indent=rest, break_on_hyphens=False)
    return lines.replace("\0", " ")


def indented(sentence: str) -> str:
    return wrap(sentence, "  ", "  ")


def bullets(title: str, sentences: Sequence[str]) -> str:
    return "\n".join([title, *(wrap(sentence, "  - ", "    ") for sentence in sentences)]) if sentences else ""


def as_rows(columns: Mapping[str, Iterable[str]]) -> list[list[str]]:
    """Under their header."""
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """Rows as a table: the names in the first column to the left, in what room there is, and the rest to the right."""
    name, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    name = min(name, max(SHORTEST_NAME, WIDTH - 2 - sum(width + 2 for width in widths)))
    lines = ([abridge(row[0], name).ljust(name), *map(str.rjust, row[1:], widths)] for row in rows)
    return "\n".join(("  " + "  ".join(line)).rstrip() for line in lines)
