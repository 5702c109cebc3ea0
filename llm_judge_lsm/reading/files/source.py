"""A file as a plugin's reader is given it."""

import pandas as pd

from llm_judge_lsm.core.cells import header_key

from .content import Content
from .formats import read_table


class Source(Content):
    with_calls = False  # whether the judges are to be asked again, so that the column "judge_call" is of use

    def table_with(self, *columns: str) -> pd.DataFrame | None:
        """The file as a plain table with lower-case headers, if it has all these columns."""
        head = self._head().lower().replace(b" ", b"_")
        if not all(name.encode() in head for name in columns):
            return None
        table = read_table(self, columns).rename(columns=header_key)
        if not set(columns) <= set(table.columns):
            return None
        table = table.astype(object).where(table.notna(), "")
        return table[(table.map(str).map(str.strip) != "").any(axis=1)]

    def _head(self) -> bytes:
        """The part of the file that names its columns."""
        if self.archive:
            parts = [name for name in self.archive.namelist() if name.startswith(("xl/sharedS", "xl/worksheets/sheet"))]
            return b"".join(self.member(name)[: 2**16] for name in parts)
        return self.content[-(2**16) :] if self.content.startswith((b"PAR1", b"\xd0\xcf")) else self.utf8[: 2**16]
