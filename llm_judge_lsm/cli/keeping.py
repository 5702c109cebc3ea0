"""Keeping an answer in the settings file, for the files that it was given about."""

import codecs
import os
import tomllib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from llm_judge_lsm.core.words import printable
from llm_judge_lsm.core.writing import atomic
from llm_judge_lsm.errors import InputError

from .settings import OWN_FILE, READING, TOOL, Settings, Values, read_settings

MARKS = {codecs.BOM_UTF8: "utf-8", codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}


def file_to_keep_in(settings: Settings) -> Path:
    return settings.path or Path(OWN_FILE)


def keep(path: Path, files: Sequence[str], values: Values) -> None:
    """Adds a [[reading]] table. Unless the file then gives these values back, it is left as it was."""
    name = printable(path)
    entry = {"files": [_seen_from(path.parent, file) for file in files]}
    entry |= {option.replace("_", "-"): _as_written(option, value) for option, value in values.items()}
    try:
        before = path.read_bytes() if os.path.lexists(path) else None
    except OSError as fault:
        raise InputError(f"Cannot read {name}: {fault.strerror}. Check the file.") from None
    if before is not None:
        read_settings(path)  # it may have been edited meanwhile
        if not os.access(path, os.W_OK):
            raise InputError(f"{name} is read-only. Make it writable, or pass the option each time.")
    encoding = next((encoding for mark, encoding in MARKS.items() if (before or b"").startswith(mark)), "utf-8")
    try:
        after = _with_entry((before or b"").decode(encoding), entry).encode(encoding)
    except ValueError:
        raise InputError(f"It cannot be written into {name}. Add it by hand, or pass the option each time.") from None
    _write(path, after)
    if not _gives_back(path, values):
        if before is None:
            path.unlink()
        else:
            _write(path, before)
        raise InputError(f"{name} did not read back as it was meant, and is as before. Pass the option each time.")


def _seen_from(folder: Path, file: str) -> str:
    path = Path(file).expanduser()
    with suppress(ValueError):  # on another drive
        path = Path(os.path.relpath(path.parent.resolve() / path.name, folder.resolve()))
    return path.as_posix()


def _as_written(option: str, value: Any) -> Any:
    if option == "columns":
        return {role: names[0] if len(names) == 1 else names for role, names in value}
    return value


def _with_entry(text: str, entry: dict[str, Any]) -> str:
    """At the end, where it parts no comment from its table. An inline table takes nothing there, so it goes within."""
    import tomlkit

    mark = "\ufeff" if text.startswith("\ufeff") else ""
    text = text.removeprefix(mark)
    expected = tomllib.loads(text)
    heading = ["tool", TOOL] if "tool" in expected else []
    _table_under(expected, heading).setdefault(READING, []).append(entry)

    inline: Any = tomlkit.inline_table()
    inline.update(entry)
    lines = [f"[[{'.'.join([*heading, READING])}]]", *(f"{key} = {inline.item(key).as_string()}" for key in entry), ""]
    newline = "\r\n" if "\r\n" in text else "\n"
    gap = newline if text.endswith("\n") else 2 * newline
    longer = (text + gap if text else "") + newline.join(lines)
    try:
        tomllib.loads(longer)
    except tomllib.TOMLDecodeError:
        document = tomlkit.parse(text)
        table = _table_under(document, heading)
        if READING not in table:
            table[READING] = tomlkit.array()
        table[READING].append(inline)
        longer = document.as_string()
    if tomllib.loads(longer) != expected:
        raise ValueError("something else would change")
    return mark + longer


def _table_under(document: Any, heading: Sequence[str]) -> Any:
    for key in heading:
        document = document[key]
    return document


def _write(path: Path, content: bytes) -> None:
    with atomic(path) as stream:
        if path.exists():
            Path(stream.name).chmod(path.stat().st_mode)
        stream.write(content)


def _gives_back(path: Path, values: Values) -> bool:
    try:
        return read_settings(path).readings[-1].values == values
    except InputError:
        return False
