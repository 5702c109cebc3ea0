"""Single values of a log: texts, names and scores."""

import ast
import hashlib
import json
import math
import re
import unicodedata
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

Json = dict[str, Any]
Score = float | str | None

SETTINGS = ("temperature", "top_p", "top_k", "reasoning_effort")
WORDS = dict.fromkeys(("pass", "yes", "true", "correct"), 1.0) | dict.fromkeys(
    ("fail", "no", "false", "incorrect"), 0.0
)
BLANKS = ("", "nan", "n/a", "#n/a", "na", "<na>", "null", "none", "-", "\\n")
NUMBER = re.compile(r"(-?\d+)(?:[.,](\d+))?\s*(%?)")
LONGEST_ID = 60


def text(value: Any) -> str | None:
    if value is None or isinstance(value, str):
        return value
    return json.dumps(value, sort_keys=True, ensure_ascii=False, default=str)


def digest(whole: str) -> str:
    return hashlib.sha256(whole.encode(errors="replace")).hexdigest()[:8]


def short(value: Any) -> str:
    """A name for a text: itself, or its start and a digest."""
    whole = (text(value) or "").strip()
    line = " ".join(whole.split())
    return line if line == whole and 0 < len(line) <= LONGEST_ID else f"{line[: LONGEST_ID - 14]}... #{digest(whole)}"


def listing(names: Iterable[Any], most: int = 8) -> str:
    ordered = sorted(set(map(str, names)))
    return ", ".join(ordered[:most]) + (f" and {len(ordered) - most:,} more" if len(ordered) > most else "")


def is_blank(value: Any) -> bool:
    return str(value).strip().casefold() in BLANKS


def pick(record: Mapping[str, Any], *names: str) -> Any:
    """The first of these fields that holds something."""
    return next((record[name] for name in names if record.get(name) not in (None, "", [], {})), None)


def nested(cell: Any) -> Any:
    """A list or an object that a table holds as JSON, or as Python prints it. Anything else stays as it is."""
    if not isinstance(cell, str) or not cell.startswith(("[", "{")):
        return cell
    for parse in (json.loads, _literal):
        try:
            return parse(cell)
        except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            continue
    return cell


def as_object(cell: Any) -> Json:
    return found if isinstance(found := nested(cell), dict) else {}


def _literal(cell: str) -> Any:
    with warnings.catch_warnings(action="ignore"):
        return ast.literal_eval(re.sub(r"""(?<=['"])\n (?=['"])""", ", ", cell))  # NumPy prints no commas


def sole(value: Any) -> Any:
    """The value of an object with one field, such as {"question": ...}."""
    return next(iter(value.values())) if isinstance(value, dict) and len(value) == 1 else value


def passages(value: Any) -> str | None:
    """One text or several, for a person to read."""
    value = nested(value)
    parts = value if isinstance(value, list) else [value]
    return "\n\n".join(filter(None, map(text, parts))) or None


def settings(model: Any, config: Mapping[str, Any] | None = None) -> Json:
    return {"model": model} | {name: config[name] for name in SETTINGS if config and config.get(name) is not None}


def as_score(value: Any) -> Score:
    """A number where the value is one, or a usual word for pass or fail; else the word itself."""
    if value is None or value == "":
        return None
    try:
        return number if math.isfinite(number := float(value)) else None
    except (TypeError, ValueError, OverflowError):
        return WORDS.get(str(value).strip().casefold(), str(value))


def typed(cell: Any) -> Any:
    """A table's cell without a spreadsheet's habits: marks for nothing, decimal commas and per cents."""
    if is_blank(cell):
        return None
    if isinstance(cell, str) and (found := NUMBER.fullmatch(unicodedata.normalize("NFKC", cell).strip())):
        return float(f"{found[1]}.{found[2] or 0}") / (100 if found[3] else 1)
    return cell


def as_pass(value: Any) -> bool | None:
    """Unlike "yes" or 1, these words say which side is good."""
    return {"pass": True, "fail": False}.get(str(value).strip().casefold())


def as_messages(given: Any) -> list[Json] | None:
    """A prompt as messages of plain text, or None if it holds anything else, such as an image."""
    if isinstance(given, str):
        return [{"role": "user", "content": given}] if given.strip() else None
    messages = []
    for message in given if isinstance(given, list) else []:
        if not isinstance(message, dict) or message.get("role") not in ("system", "developer", "user", "assistant"):
            return None
        parts = said if isinstance(said := message.get("content"), list) else [{"text": said}]
        if not all(isinstance(part, dict) and isinstance(part.get("text"), str) for part in parts):
            return None
        messages.append({"role": message["role"], "content": "\n".join(str(part["text"]) for part in parts)})
    return messages or None
