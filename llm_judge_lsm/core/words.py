"""Numbers, lists and users' text as they appear in a sentence, and sentences and tables laid out for a terminal."""

import json
import math
import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

CONTROL_CHARACTERS = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


WIDTH = 100
SHORTEST_NAME = 16


def percent(share: float) -> str:
    return "-" if math.isnan(share) else f"{share:.1%}"


def percent_range(value: float, low: float, high: float) -> str:
    return "-" if math.isnan(value) else f"{value:.1%} ({low:.1%} to {high:.1%})"


def number_range(value: float, low: float, high: float) -> str:
    return f"{value:.2f} ({low:.2f} to {high:.2f})"


def signed_range(value: float, low: float, high: float, as_points: bool = True) -> str:
    if as_points:
        return f"{100 * value:+.1f} points ({100 * low:+.1f} to {100 * high:+.1f})"
    return f"{value:+.2f} ({low:+.2f} to {high:+.2f})"


def chance(probability: float) -> str:
    return "over 99%" if probability > 0.99 else "under 1%" if probability < 0.01 else f"{probability:.0%}"


def dollars(amount: float) -> str:
    return f"${amount:,.2f}" if amount >= 0.1 or amount == 0 else f"${amount:.{1 - math.floor(math.log10(amount))}f}"


def count(number: float, noun: str) -> str:
    return f"{int(number):,} {noun}{'' if number == 1 else 's'}"


def printable(text: object) -> str:
    """The text with every character that a terminal would obey spelt out."""
    return CONTROL_CHARACTERS.sub(lambda found: found[0].encode("unicode_escape").decode(), str(text))


def shorten(text: object, width: int) -> str:
    line = printable(text)
    return line if len(line) <= width else line[: width - 3] + "..."


def abridge(text: str, width: int) -> str:
    """Shortened in the middle, as names tend to differ at their ends."""
    tail = (width - 3) // 2
    return text if len(text) <= width else f"{text[: width - 3 - tail]}...{text[-tail:]}"


def quote(value: object) -> str:
    return f'"{shorten(value, 70)}"'


def listing(values: Iterable[object], most: int = 6, last: str = "and") -> str:
    quoted = [quote(value) for value in values]
    if len(quoted) > most:
        return f"{', '.join(quoted[:most])} and {len(quoted) - most:,} more"
    return f" {last} ".join(filter(None, [", ".join(quoted[:-1]), *quoted[-1:]])) or "none"


def short_names(labels: Iterable[Any]) -> list[str]:
    """Judges' names without the parts that they all share."""
    whole = [f"{label:g}" if isinstance(label, float) else str(label) for label in labels]
    parts = [name.split(" / ") for name in whole]
    shared = set.intersection(*map(set, parts)) if len(parts) > 1 else set()
    short = [" / ".join(part for part in own if part not in shared) for own in parts]
    return short if all(short) and len(set(short)) == len(short) else whole


def option(name: str, value: Any) -> str:
    """An option with its value, to paste into Python. The command line spells it as flags."""
    typed = repr(value) if isinstance(value, bool) else json.dumps(value, ensure_ascii=False)
    escaped = re.sub(f"`|{CONTROL_CHARACTERS.pattern}", lambda found: f"\\u{ord(found[0]):04x}", typed)
    return f"`{name}={escaped}`"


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
