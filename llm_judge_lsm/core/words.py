"""Numbers, lists and users' text as they appear in a sentence, and sentences and tables laid out for a terminal."""

import json
import math
import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

WIDTH = 100  # of a line in the terminal
SHORTEST_NAME = 16  # to which a table's first column is abridged
NAMES_A_FILE = re.compile(r"[/\\][\w.-]+\.[a-z]{2,7}(: |$)")
CONTROL_CHARACTERS = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


# Numbers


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
    if probability > 0.99:
        return "over 99%"
    if probability < 0.01:
        return "under 1%"
    return f"{probability:.0%}"


def dollars(amount: float) -> str:
    """To the cent, or below ten cents to two significant digits."""
    if amount >= 0.1 or amount == 0:
        return f"${amount:,.2f}"
    decimals = 1 - math.floor(math.log10(amount))
    return f"${amount:.{decimals}f}"


def count(number: float, noun: str) -> str:
    return f"{int(number):,} {noun}{'' if number == 1 else 's'}"


# Users' text


def printable(text: object) -> str:
    """The text with every character that a terminal would obey spelt out."""
    return CONTROL_CHARACTERS.sub(lambda match: match[0].encode("unicode_escape").decode(), str(text))


def shorten(text: object, width: int) -> str:
    line = printable(text)
    return line if len(line) <= width else line[: width - 3] + "..."


def abridge(text: str, width: int) -> str:
    """Shortened in the middle, as names tend to differ at their ends."""
    if len(text) <= width:
        return text
    tail = (width - 3) // 2
    return f"{text[: width - 3 - tail]}...{text[-tail:]}"


def quote(value: object) -> str:
    """A long path keeps its end, which names the file."""
    text = printable(value)
    return f'"{abridge(text, 70) if NAMES_A_FILE.search(text) else shorten(text, 70)}"'


def listing(values: Iterable[object], most: int = 6, last: str = "and") -> str:
    """The values in a phrase such as: "a", "b" and "c". Those beyond the first `most` are only counted."""
    quoted = [quote(value) for value in values]
    if len(quoted) > most:
        return f"{', '.join(quoted[:most])} and {len(quoted) - most:,} more"
    if len(quoted) > 1:
        return f"{', '.join(quoted[:-1])} {last} {quoted[-1]}"
    return quoted[0] if quoted else "none"


def short_names(labels: Iterable[Any]) -> list[str]:
    """Judges' names without the parts that they all share, provided that each still has a name of its own."""
    full_names = [f"{label:g}" if isinstance(label, float) else str(label) for label in labels]
    split_names = [name.split(" / ") for name in full_names]
    shared = set.intersection(*map(set, split_names)) if len(split_names) > 1 else set()
    short = [" / ".join(part for part in parts if part not in shared) for parts in split_names]
    return short if all(short) and len(set(short)) == len(short) else full_names


def option(name: str, value: Any) -> str:
    """An option with its value, to paste into Python. The command line spells it as flags."""
    typed = repr(value) if isinstance(value, bool) else json.dumps(value, ensure_ascii=False)
    escaped = re.sub(f"`|{CONTROL_CHARACTERS.pattern}", lambda match: f"\\u{ord(match[0]):04x}", typed)
    return f"`{name}={escaped}`"


# Layout


def paragraphs(*parts: str | None) -> str:
    return "\n\n".join(part for part in parts if part)


def wrap(sentence: str, first: str = "", rest: str = "") -> str:
    """Lines of at most WIDTH, with the indents `first` and `rest`.

    An option in backticks stays on one line, so that the command can spell it as a flag.
    """
    text = re.sub(r"`\w+=[^`]*`", lambda match: match[0].replace(" ", "\0"), printable(sentence))
    lines = textwrap.fill(text, WIDTH, initial_indent=first, subsequent_indent=rest, break_on_hyphens=False)
    return lines.replace("\0", " ")


def indented(sentence: str) -> str:
    return wrap(sentence, "  ", "  ")


def bullets(title: str, sentences: Sequence[str]) -> str:
    if not sentences:
        return ""
    return "\n".join([title, *(wrap(sentence, "  - ", "    ") for sentence in sentences)])


def as_rows(columns: Mapping[str, Iterable[str]]) -> list[list[str]]:
    """A row of the columns' names, and then the rows of their cells."""
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """Rows as a table: the names in the first column to the left, in what room there is, and the rest to the right."""
    longest_name, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    room = WIDTH - 2 - sum(width + 2 for width in widths)
    name_width = min(longest_name, max(SHORTEST_NAME, room))
    lines = []
    for name, *cells in rows:
        padded = [abridge(name, name_width).ljust(name_width), *map(str.rjust, cells, widths)]
        lines.append(("  " + "  ".join(padded)).rstrip())
    return "\n".join(lines)
