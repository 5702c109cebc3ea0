"""Single values as people type them: ids, numbers and blanks."""

import hashlib
import math
import re
import unicodedata
from typing import Any

import numpy as np
import pandas as pd

from .writing import from_inert

BLANKS = {"", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "-", "\\n"}
NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
LONGEST_VERDICT = 40
LONGEST_ID = 60
ID_START, ID_DIGEST = LONGEST_ID - 14, 8  # the characters of each in the id for a longer text
DRESS = " *_`\"'\u2018\u2019\u201c\u201d\u200b\ufe0f[]()<>"
TICKS, CROSSES = "\u2705\u2713\u2714\U0001f44d", "\u274c\u2717\u2718\u2716\U0001f44e"
SIGNS = dict.fromkeys(TICKS, "pass") | dict.fromkeys(CROSSES, "fail")
FAILURE = re.compile(
    r"(\w{1,30}[ _-]?){0,2}(error|exception)(_\w+|( \w+){0,3}|( code)?\W*[:(\d].*)|err|value!|ref!|name\?|num!|div/0!"
    r"|time(d[ _]?)?out|invalid([ _]\w+)?|un(parse?able|parsed|scored|graded|rated)|rate[ _]limit.*|skipped"
    r"|(pars\w+|api|call|judge|eval\w*)[ _]fail\w*|failed[ _]to[ _](pars|scor|evaluat|grad|extract|decod|connect|get).*"
    r"|no[ _](response|verdict|score|reply)|not[ _](evaluated|graded|scored|rated|parse?able|parsed)"
)
STATED = re.compile(r"\b(verdict|grade|rating|score)\W{0,3}[:=]|\[\[")


def as_list(value: Any) -> list[Any]:
    """The values of an option or a cell that holds none, one or several."""
    if value is None:
        return []
    return list(value) if pd.api.types.is_list_like(value) else [value]


def as_name(value: Any) -> str | None:
    """An id as text: the number 7 is "7", and "007" stays "007"."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    if not text.isascii():
        text = unicodedata.normalize("NFC", as_text(text))
    return from_inert(text.strip()) or None


def as_text(value: Any) -> str:
    """The text with "?" for each lone surrogate (half an emoji), which no file or column of text can hold."""
    return str(value).encode(errors="replace").decode()


def trimmed(value: Any) -> str | None:
    return as_text(value).strip() or None


def as_number(value: Any) -> float | None:
    """The finite number that a value spells, with a decimal point or a decimal comma."""
    text = str(value).strip().replace("\N{MINUS SIGN}", "-").replace(",", ".")
    number = float(text) if NUMBER.fullmatch(text) else math.nan
    return number if math.isfinite(number) else None


def is_plain_number(value: Any) -> bool:
    """Whether it is a number that loses nothing by being stored as one, unlike "007", "1,5" or an id of 16 digits."""
    text = str(value).strip()
    padded = len(text) > 1 and text[0] == "0" and text[1].isdigit()
    long_id = text.isdigit() and len(text) > 15
    return as_number(text) is not None and not (padded or long_id or "," in text)


def is_filled(value: Any) -> bool:
    return bool(str(value).strip())


def is_blank(value: Any) -> bool:
    return value is None or str(value).strip().casefold() in BLANKS


def natural_order(name: Any) -> list[Any]:
    """A sort key under which "q2" comes before "q10"."""
    parts = re.split(r"([0-9]+)", str(name))
    return [[(len(part), part) if index % 2 else part for index, part in enumerate(parts)], str(name)]


def spelling(value: Any) -> str:
    """One spelling for each value: "Yes " is "yes", and 1.0 is "1"."""
    number = as_number(value)
    if number is None:
        return " ".join(as_text(value).split()).casefold()
    return f"{number + 0:.12g}"  # adding 0 turns -0.0 into 0.0


def undressed(word: str) -> str:
    """A spelling without markup, quotes or a full stop, and in ordinary letters: "**pass**." is "pass"."""
    if len(word) > LONGEST_VERDICT or (word.isalnum() and word.isascii()):
        return word
    text = unicodedata.normalize("NFKC", word)
    without_signs = "".join(character for character in text if character not in SIGNS)
    bare = without_signs.lstrip(DRESS + "#").rstrip(DRESS + ".!\u3002")
    if bare:
        return spelling(bare)
    meanings = {SIGNS[character] for character in text if character in SIGNS}
    return meanings.pop() if len(meanings) == 1 else word


def is_failure(word: str) -> bool:
    """Whether a spelling is what programs write in place of a verdict."""
    if word.startswith(("no error", "no_error")) or STATED.search(word):
        return False
    return bool(FAILURE.fullmatch(word[:200].lstrip("[<(_*#").rstrip("]>)_*.")))


def header_key(name: Any) -> str:
    plain = unicodedata.normalize("NFKC", str(name)).replace("\ufeff", "")
    return re.sub(r"[\s-]+", "_", plain.strip().casefold())


def digest(text: str, length: int = 6) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:length]


def name_for(text: Any) -> str | None:
    """An id for a text: itself, or its start and a digest."""
    line = " ".join((as_name(text) or "").split())
    if len(line) <= LONGEST_ID:
        return line or None
    return f"{line[:ID_START]}... #{digest(line, ID_DIGEST)}"


def roundest(above: float, up_to: float) -> float:
    """The number between them that has the fewest decimals."""
    rounded = (math.floor(round(up_to * 10**digits, 3)) / 10**digits for digits in range(10))
    return float(next((number for number in rounded if above < number <= up_to), up_to))
