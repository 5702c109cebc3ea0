"""Single values as people type them: ids, numbers and blanks."""

import hashlib
import math
import re
import unicodedata
from typing import Any

import numpy as np

from .writing import from_inert

BLANKS = {"", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "-", "\\n"}
NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)


def as_name(value: Any) -> str | None:
    """An id as text: the number 7 is "7", and "007" stays "007"."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.encode(errors="replace").decode())
    return from_inert(text.strip()) or None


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
    return " ".join(str(value).split()).casefold() if number is None else f"{number + 0:.12g}"


def header_key(name: Any) -> str:
    return re.sub(r"[\s-]+", "_", str(name).replace("\ufeff", "").strip().casefold())


def digest(text: str, length: int = 6) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:length]
