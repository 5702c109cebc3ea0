"""Tables that are already in memory."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from llm_judge_lsm.errors import InputError

from .foreign import fetched, is_foreign
from .paths import is_records


def as_frame(source: Any) -> pd.DataFrame:
    if isinstance(source, pd.DataFrame):
        named = [name for name in source.index.names if name is not None and name not in source.columns]
        return source.reset_index(named).reset_index(drop=True) if named else source
    if is_foreign(source):
        return fetched(source)
    try:
        if isinstance(source, Mapping) or (isinstance(source, list | tuple) and is_records(source)):
            return pd.DataFrame(source)
    except (ValueError, TypeError) as fault:
        raise InputError(f"These values do not form a table: {fault}.") from None
    raise InputError(f"Cannot read a table from a {type(source).__name__}. Pass a file, a folder or a DataFrame.")
