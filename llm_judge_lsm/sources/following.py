"""A log that `collect` made from another source goes on from it: the same items, and in part the same judges."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from llm_judge_lsm.basics.cells import as_name, as_number
from llm_judge_lsm.basics.columns import by_value
from llm_judge_lsm.basics.words import quote
from llm_judge_lsm.core.findings import note, warning
from llm_judge_lsm.core.options import ReadOptions

from .files.headers import filled
from .table import Table

FOLLOW_UP = "follow_up"  # the code of its finding


def followed_up(first: Table, name: str, later: Table, options: ReadOptions) -> Table:
    """The first one's gold and scale hold, as they may have been corrected since."""
    rows, said = later.rows, [note(FOLLOW_UP, f"Joined {quote(name)} to the verdicts that it follows up.")]
    if options.gold is not None or ("gold" in first.rows and filled(first.rows["gold"]).any()):
        rows = rows.drop(columns=["gold", "gold_source"], errors="ignore")
    if "repeat" in rows:
        before = by_value(first.rows["repeat"], as_number, float).max() if "repeat" in first.rows else 0
        rows = rows.assign(repeat=rows["repeat"] + (1 + int(before) if pd.notna(before) else 1))
    if options.threshold is not None and first.scores in first.rows and _was_cut_otherwise(first.rows, rows):
        why = f"`threshold=` cuts the old scores, but {quote(name)} holds pass and fail as the harness decides them."
        said.append(warning("cut_otherwise", why))
    findings = (*first.findings, *(own for own in later.findings if own.code != "read_as"), *said)
    return replace(first, rows=pd.concat([first.rows, rows]), findings=findings)


def follow_ups(runs: Mapping[str, Table]) -> dict[str, list[str]]:
    """For each run, those that follow it up."""
    found = defaultdict[str, list[str]](list)
    for name, later in runs.items():
        firsts = [own for own, run in runs.items() if own != name and (not run.follows or own in found)]
        ties = {own: _tie(runs[own].rows, later.rows) for own in firsts} if later.follows else {}
        if ties and max(ties.values())[0]:
            found[max(ties, key=ties.__getitem__)].append(name)
    return dict(found)


def _tie(first: pd.DataFrame, later: pd.DataFrame) -> tuple[bool, bool]:
    """Whether most of the later one's outputs are the first one's, and whether they have a judge in common."""
    keys = [name for name in ("item", "system", "output") if name in first and name in later]
    old, new = (
        set(zip(*(by_value(rows[key], as_name, object).fillna("") for key in keys), strict=True))
        for rows in (first, later)
    )
    return len(old & new) > len(new) / 2, not set(first["judge"]).isdisjoint(later["judge"])


def _was_cut_otherwise(first: pd.DataFrame, later: pd.DataFrame) -> bool:
    shared = first[first["judge"].isin(set(later["judge"]))]
    partial = by_value(shared["verdict"], as_number, float).between(0, 1, inclusive="neither")
    return bool(partial.any())
