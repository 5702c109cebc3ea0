"""Verdicts from a harness of one's own."""

import json
import threading
from pathlib import Path
from typing import Any

import pandas as pd

from llm_judge_lsm.core.cells import as_name
from llm_judge_lsm.core.registry import plugins
from llm_judge_lsm.core.schema import SETTINGS, judge_name
from llm_judge_lsm.core.writing import PathLike
from llm_judge_lsm.errors import InputError

from . import log


class Recorder:
    """Takes verdicts from any thread. With a path, each is appended to that log at once. `fit` takes a recorder."""

    def __init__(self, path: PathLike | None = None) -> None:
        self._lock = threading.Lock()
        self._rows: list[dict[str, Any]] = []
        self._writer: log.Writer | None = None
        self._closed = False
        if path is not None:
            next(log.stored_records(Path(path).expanduser()), None)  # refuses a file that is no log
            self._writer = log.Writer(path)

    def add(self, item: Any, verdict: Any, judge: str | None = None, **columns: Any) -> None:
        """One verdict, or None for a failed call. `columns` are those of a verdict table, such as model or gold."""
        if item is None or as_name(item) is None:
            raise InputError("A verdict needs the id of its item.")
        judge = judge or judge_name({setting: columns.get(setting) for setting in SETTINGS})
        row = {"item": as_name(item), "judge": judge, "verdict": _plain(verdict)}
        columns = {name: _plain(value) for name, value in columns.items() if value is not None}
        with self._lock:
            if self._writer is None:
                self._rows.append(row | columns)
            elif self._closed:
                raise InputError("This recorder is closed. Open another on the same log.")
            else:
                self._writer.write({"kind": "verdict", **row, "columns": columns})
        if plugins().listens("judge_lsm_verdicts"):
            plugins().tell("judge_lsm_verdicts", verdicts=pd.DataFrame([row | columns]))

    def close(self) -> None:
        with self._lock:
            if self._writer is not None:
                self._writer.close()
            self._closed = True

    def __enter__(self) -> "Recorder":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _verdict_source_(self) -> Path | pd.DataFrame:
        with self._lock:
            if self._writer is None and not self._rows:
                raise InputError("The recorder holds no verdicts yet.")
            return self._writer.path if self._writer else pd.DataFrame(self._rows, dtype=object)


def _plain(value: Any) -> Any:
    """A number, a text or None, as JSON can hold it."""
    is_numpy_scalar = hasattr(value, "item") and getattr(value, "ndim", None) == 0
    if is_numpy_scalar:
        value = value.item()
    if isinstance(value, dict | list | tuple):
        return json.dumps(value, default=str, ensure_ascii=False)
    if value is None or pd.isna(value) is True:
        return None
    return value if isinstance(value, int | float) else str(value)
