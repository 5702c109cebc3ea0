"""When a run was made."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

import numpy as np
import pandas as pd

from .cells import as_number
from .headings import Heading

DAY = re.compile(r"(?<!\d)(20\d\d)[-_.]?(0[1-9]|1[0-2])[-_.]?([0-3]\d)(?!\d)")
TIMES_OF_A_LOG = ("created", "created_at", "timestamp", "start_time", "request_time", "tstamp")


def time_in_a_log(record: Mapping[str, Any]) -> datetime | None:
    """From a harness's first record, or the part of it that describes the run."""
    parts = [part for part in (record, record.get("eval"), record.get("results")) if isinstance(part, Mapping)]
    return next(filter(None, (as_time(part.get(key)) for part in parts for key in TIMES_OF_A_LOG)), None)


def time_in_rows(rows: pd.DataFrame) -> datetime | None:
    for name in rows.columns:
        if Heading(str(name)).is_a_time:
            cells = rows[name].dropna()
            if times := list(filter(None, map(as_time, cells.iloc[:: 1 + len(cells) // 10]))):
                return max(times)
    return None


def time_in_a_name(name: str) -> datetime | None:
    return as_time("-".join(day.groups())) if (day := DAY.search(name)) else None


def as_time(cell: Any) -> datetime | None:
    """In UTC, from ISO 8601 or a Unix time. Other forms leave day and month in doubt."""
    number = as_number(cell) if isinstance(cell, str | int | float | np.number) else None
    with suppress(ValueError, OverflowError, OSError):
        if number is not None and not DAY.fullmatch(str(cell)):
            seconds = next((number / 1000**power for power in range(4) if 1e9 < number / 1000**power < 4e9), None)
            return None if seconds is None else datetime.fromtimestamp(seconds, UTC).replace(tzinfo=None)
        time = datetime.fromisoformat(str(cell).strip())
        return time.astimezone(UTC).replace(tzinfo=None) if time.tzinfo else time
    return None
