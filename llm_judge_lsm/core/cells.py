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
LONGEST_VERDICT, LONGEST_ID = 40, 60
DRESS = " *_`\"'\u2018\u2019\u201c\u201d\u200b\ufe0f[]()<>"
SIGNS = dict.fromkeys("\u2705\u2713\u2714\U0001f44d", "pass") | dict.fromkeys(
    "\u274c\u2717\u2718\u2716\U0001f44e", "fail"
)
FAILURE = re.compile(
    r"(\w{1,30}[ _-]?){0,2}(error|exception)(_\w+|( \w+){0,3}|( code)?\W*[:(\d].*)|err|value!|ref!|name\?|num!|div/0!"
    r"|time(d[ _]?)?out|invalid([ _]\w+)?|un(parse?able|parsed|scored|graded|rated)|rate[ _]limit.*|skipped"
    r"|(pars\w+|api|call|judge|eval\w*)[ _]fail\w*|failed[ _]to[ _](pars|scor|evaluat|grad|extract|decod|connect|get).*"
    r"|no[ _](response|verdict|score|reply)|not[ _](evaluated|graded|scored|rated)"
)
STATED = re.compile(r"\b(verdict|grade|rating|score)\W{0,3}[:=]|\[\[")


def as_list(given: Any) -> list[Any]:
    """An option that takes one value or several."""
    return [] if given is None else list(given) if pd.api.types.is_list_like(given) else [given]


def as_name(value: Any) -> str | None:
    """An id as text: the number 7 is "7", and "007" stays "007"."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    if not text.isascii():
        text = unicodedata.normalize("NFC", as_text(text))
    return from_inert(text.strip()) or None


def as_text(value: Any) -> str:
    """Without lone surrogates, as of an emoji that was cut in two, which no file or column of text can hold."""
    return str(value).encode(errors="replace").decode()


def as_number(value: Any) -> float | None:
    """The finite number that a value spells, with a decimal point or a decimal comma."""
    text = str(value).strip().replace("\N{MINUS SIGN}", "-").replace(",", ".")
    number = float(text) if NUMBER.fullmatch(text) else math.nan
    return number if math.isfinite(number) else None


def is_blank(value: Any) -> bool:
    return value is None or str(value).strip().casefold() in BLANKS


def natural_order(name: Any) -> list[Any]:
    """A sort key under which "q2" comes before "q10"."""
    parts = re.split(r"([0-9]+)", str(name))
    return [[(len(part), part) if index % 2 else part for index, part in enumerate(parts)], str(name)]


def spelling(value: Any) -> str:
    """One spelling for each value: "Yes " is "yes", and 1.0 is "1"."""
    number = as_number(value)
    return " ".join(as_text(value).split()).casefold() if number is None else f"{number + 0:.12g}"


def undressed(word: str) -> str:
    """A spelling without markup, quotes or a full stop, and in ordinary letters: "**pass**." is "pass"."""
    if len(word) > LONGEST_VERDICT or (word.isalnum() and word.isascii()):
        return word
    text = unicodedata.normalize("NFKC", word)
    signs = {SIGNS[sign] for sign in text if sign in SIGNS}
    bare = "".join(sign for sign in text if sign not in SIGNS).lstrip(DRESS + "#").rstrip(DRESS + ".!\u3002")
    return spelling(bare) if bare else signs.pop() if len(signs) == 1 else word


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
    whole = as_name(text) or ""
    line = " ".join(whole.split())
    return (line if len(line) <= LONGEST_ID else f"{line[: LONGEST_ID - 14]}... #{digest(line, 8)}") or None


def roundest(above: float, up_to: float) -> float:
    """The number between them that has the fewest decimals."""
    rounded = (math.floor(round(up_to * 10**digits, 3)) / 10**digits for digits in range(10))
    return float(next((own for own in rounded if above < own <= up_to), up_to))
