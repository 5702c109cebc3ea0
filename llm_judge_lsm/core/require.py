"""Checks of an option's value. Each message gives what is allowed, and what was received."""

import difflib
import math
from collections.abc import Iterable
from contextlib import suppress
from numbers import Real
from typing import Any

from llm_judge_lsm.errors import InputError

from .words import listing, quote


def require_choice(option: str, value: object, choices: Iterable[str]) -> None:
    known = list(choices)
    if not isinstance(value, str) or value not in known:
        hint = did_you_mean(str(value), known)
        raise InputError(f"Unknown {option} {quote(value)}. The choices are {listing(known, 20)}.{hint}")


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """A question to append to a message, or nothing if no choice is close."""
    closest = difflib.get_close_matches(word, list(choices), n=1)
    return f" Did you mean {quote(closest[0])}?" if closest else ""


def require_share(option: str, value: object, example: str = "0.9") -> None:
    if not isinstance(value, int | float) or not 0 < value < 1:
        raise InputError(f"`{option}=` must lie between 0 and 1, such as {example}; it is {value!r}.")


def require_whole(option: str, value: object, least: int) -> None:
    if isinstance(value, bool) or not hasattr(value, "__index__") or value.__index__() < least:
        raise InputError(f"`{option}=` must be a whole number of {least} or more; it is {value!r}.")


def require_at_least(option: str, value: object, least: float) -> None:
    if not (isinstance(value, int | float) and least <= value < math.inf):
        raise InputError(f"`{option}=` must be a number of {least:g} or more; it is {value!r}.")


def require_positive(**options: object) -> None:
    """An option that is None was not given, and passes."""
    for option, value in options.items():
        if value is not None and not (isinstance(value, int | float) and 0 < value < math.inf):
            raise InputError(f"`{option}=` must be a number above 0; it is {value!r}.")


def require_between(option: str, value: object, low: float, high: float) -> None:
    if not (isinstance(value, Real) and low <= float(value) <= high):
        raise InputError(f"`{option}=` must lie between {low:g} and {high:g}; it is {value!r}.")


def checked_range(option: str, value: Any) -> list[float]:
    """A low and a high share, as numbers."""
    if not isinstance(value, str):
        with suppress(TypeError, ValueError):
            low, high = map(float, value)
            if 0 <= low < high <= 1:
                return [low, high]
    raise InputError(f"`{option}=` takes a low and a higher share between 0 and 1, such as 0.8,0.99; it is {value!r}.")
