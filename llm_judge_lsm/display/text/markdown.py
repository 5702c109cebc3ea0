"""Markdown for a pull request, in which users' text stays text."""

import re
from collections.abc import Sequence

from llm_judge_lsm.core.words import printable

MARKS = re.compile(r"[\\`*_\[\]<>|#&~!$@]|:(?=//)")
ZERO_WIDTH_SPACE = "&#8203;"


def table(rows: Sequence[Sequence[str]]) -> str:
    lines = [f"| {' | '.join(map(escaped, row))} |" for row in rows]
    return "\n".join([lines[0], "|---" * len(rows[0]) + "|", *lines[1:]])


def titled_list(title: str, lines: Sequence[str]) -> str:
    return "\n".join([f"{title}:\n", *(f"- {escaped_but_for_options(line)}" for line in lines)]) if lines else ""


def escaped_but_for_options(text: str) -> str:
    """An option stays as code, to be pasted. Markdown finds no markup there either."""
    parts = re.split(r"(`\w+=[^`]*`)(?!`)", printable(text))
    return "".join(part if place % 2 else escaped(part) for place, part in enumerate(parts))


def escaped(text: str) -> str:
    """Text in which Markdown finds no markup, link or mention."""

    def as_entity(mark: re.Match[str]) -> str:
        entity = f"&#{ord(mark[0])};"
        return entity + ZERO_WIDTH_SPACE if mark[0] in "@:" else entity

    return MARKS.sub(as_entity, printable(text))
