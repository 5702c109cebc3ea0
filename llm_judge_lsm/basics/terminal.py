"""Sentences and tables laid out for a terminal."""

import textwrap
from collections.abc import Sequence

from .words import printable

WIDTH = 110


def paragraphs(*parts: str | None) -> str:
    return "\n\n".join(filter(None, parts))


def wrap(sentence: str, first: str = "", rest: str = "") -> str:
    return textwrap.fill(
        printable(sentence), WIDTH, initial_indent=first, subsequent_indent=rest, break_on_hyphens=False
    )


def bullets(title: str, sentences: Sequence[str]) -> str:
    return "\n".join([title, *(wrap(sentence, "  - ", "    ") for sentence in sentences)]) if sentences else ""


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """Rows as a table: the first column to the left, the others to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])] for row in rows)
    return "\n".join(("  " + "  ".join(line)).rstrip() for line in lines)
