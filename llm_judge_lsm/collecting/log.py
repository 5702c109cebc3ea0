"""The log: JSON Lines that are only ever appended. docs/formats.md describes it."""

import contextlib
import json
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import TracebackType
from typing import Any

from llm_judge_lsm.core.words import printable
from llm_judge_lsm.core.writing import PathLike
from llm_judge_lsm.errors import InputError, SetupError

Record = dict[str, Any]

FORMAT = "llm-judge-lsm log"
VERSION = 1
HEADER = json.dumps({"format": FORMAT, "version": VERSION}).encode() + b"\n"
REQUIRED_FIELDS: dict[str, dict[str, Any]] = {
    "judge": {"judge": str, "parameters": dict, "classes": list, "scale": str, "placeholders": list},
    "item": {"item": str, "columns": dict},
    "verdict": {"item": str, "judge": str, "verdict": object},
}
OPTIONAL_FIELDS: dict[str, Any] = {
    "repeat": int | float | str | None,
    "reply": str | None,
    "columns": dict,
    "id": str,
    "requests": dict,
    "part_of": dict,
}
PART_OF = {"name": str, "way": str, "classes": list, "passes": list, "columns": dict, "stage": int}
DECIDE_THE_REQUEST = ("model", "template", "system", "parameters")


def is_log(head: bytes) -> bool:
    return FORMAT.encode() in head[:100].partition(b"\n")[0]


def changes_the_request(old: Record | None, new: Record) -> bool:
    """Whether the new record of a judge has it send something else than the old one did."""
    return old is not None and any(old.get(name) != new.get(name) for name in DECIDE_THE_REQUEST)


def records(lines: Iterable[bytes], path: Path) -> Iterator[Record]:
    """Every record after the header. A last line that a crash tore is passed over."""
    for number, line in enumerate(lines, start=1):
        try:
            record = json.loads(line) if line.strip() else {}
            if number == 1 and record["version"] > VERSION:
                raise InputError(f"{printable(path)} was written by a newer llm-judge-lsm. Upgrade llm-judge-lsm.")
            is_intact = number == 1 or not record or _has_its_fields(record)
        except InputError:
            raise
        except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
            is_intact = False
        if not is_intact and line.endswith(b"\n"):
            raise InputError(f"{printable(path)}: line {number} is damaged. Remove it; what it held is asked again.")
        if is_intact and "kind" in record:
            yield record


def _has_its_fields(record: Record) -> bool:
    optional = {name: field_type for name, field_type in OPTIONAL_FIELDS.items() if name in record}
    types = REQUIRED_FIELDS[record["kind"]] | optional
    if "part_of" in record and not all(isinstance(record["part_of"][name], kind) for name, kind in PART_OF.items()):
        return False
    return all(isinstance(record[name], field_type) for name, field_type in types.items())


def stored_records(path: Path) -> Iterator[Record]:
    """The records of a log that need not exist yet. Any other file is refused."""
    if not path.exists():
        return
    if not path.is_file():
        raise InputError(f"{printable(path)} is not a regular file. Give the name of a log.")
    with path.open("rb") as file:
        head = file.read(100)
        if not (is_log(head) or HEADER.startswith(head)):
            raise InputError(f"{printable(path)} exists, and is no log of verdicts. Choose another name.")
        file.seek(0)
        yield from records(file, path)


def last_verdicts(path: Path, judge: str) -> dict[str, Record]:
    """By item."""
    of_judge = (record for record in stored_records(path) if record["kind"] == "verdict" and record["judge"] == judge)
    return {record["item"]: record for record in of_judge}


class Writer:
    """The one writer of a log. Each record goes to the operating system as it comes."""

    def __init__(self, path: PathLike) -> None:
        from filelock import FileLock, Timeout

        self.path = Path(path).expanduser().resolve()
        if not self.path.parent.is_dir():
            raise InputError(f"Cannot write {printable(path)}: its folder does not exist. Create it.")
        self._lock = FileLock(self.path.with_name(f".{self.path.name}.lock"), thread_local=False)
        self._file: Any = None
        try:
            self._lock.acquire(timeout=0)
        except Timeout:
            raise InputError(f"Another run is writing {printable(path)}. Wait for it, or use another log.") from None
        except OSError as fault:
            raise self._unwritable(fault) from None

    def write(self, *new_records: Record) -> None:
        data = "".join(json.dumps(record, default=str) + "\n" for record in new_records).encode()
        try:
            if self._file is None:
                data = self._open() + data
            while data:
                written = self._file.write(data)
                data = data[written:]
        except OSError as fault:
            self._release_file()  # the next write mends the torn line first
            raise self._unwritable(fault) from None

    def close(self) -> None:
        self._release_file()
        with contextlib.suppress(OSError):  # Windows removes it on release instead
            if self._lock.is_locked:
                Path(self._lock.lock_file).unlink()
        self._lock.release()

    def __enter__(self) -> "Writer":
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self.close()

    def _open(self) -> bytes:
        """Opens the file, cuts off a torn last line, and returns what must be written first."""
        self._file = self.path.open("a+b", buffering=0)
        end = self._file.seek(0, os.SEEK_END)
        unfinished_line = self._after_last_line_break(end)
        with contextlib.suppress(ValueError):
            json.loads(unfinished_line)
            return b"\n"  # only its line break is missing
        size = self._file.truncate(end - len(unfinished_line))
        return HEADER if size == 0 else b""

    def _after_last_line_break(self, end: int) -> bytes:
        start = end
        tail = b""
        while start and b"\n" not in tail:
            step = min(start, 2**16)
            start = self._file.seek(start - step)
            tail = self._file.read(step) + tail
        return tail.rpartition(b"\n")[2]

    def _release_file(self) -> None:
        if self._file is not None:
            with contextlib.suppress(OSError), self._file as file:
                os.fsync(file.fileno())
            self._file = None

    def _unwritable(self, fault: OSError) -> SetupError:
        return SetupError(
            f"Cannot write {printable(self.path)}: {fault.strerror}. What it holds is safe: mend that, and run the "
            "same command to go on."
        )
