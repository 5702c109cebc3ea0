"""A log that `collect` made from another source goes on from it: the same items, and in part the same judges."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from llm_judge_lsm.core.cells import as_name, as_number
from llm_judge_lsm.core.columns import by_value
from llm_judge_lsm.core.findings import Finding, note, warning
from llm_judge_lsm.core.options import ReadOptions
from llm_judge_lsm.core.words import count, listing, quote
from llm_judge_lsm.errors import InputError

from .files.headers import filled
from .roles.column import as_scores
from .shapes.sides import outputs_by_side
from .table import Table

FOLLOW_UP = "follow_up"  # the code of its finding
OPPOSED, FEWEST_ITEMS = -0.5, 10  # a correlation with the old verdicts


def followed_up(first: Table, name: str, later: Table, options: ReadOptions) -> Table:
    """The first one's items, gold and scale hold, as they may have been corrected since."""
    rows, said = _on_the_same_outputs(first, name, later.rows)
    if options.gold is not None or ("gold" in first.rows and filled(first.rows["gold"]).any()):
        rows = rows.drop(columns=["gold", "gold_source"], errors="ignore")
    before = by_value(first.rows["repeat"], as_number, float).max() if "repeat" in first.rows else 0
    rows = rows.assign(repeat=rows["repeat"] + 1 + (int(before) if pd.notna(before) else 0))
    for judge, why in _namesakes(first, later, options):
        own = (rows["judge"] == judge).to_numpy()
        marked = {
            key: rows[key].astype(object).mask(own, rows[key].astype(str) + f" ({name})") for key in ("judge", "prompt")
        }
        rows = rows.assign(**marked)
        said += [warning("namesake", f"{quote(judge)} of {quote(name)} is kept apart from the other, as {why}.")]
    said += _opposed(first.rows, rows) if options.threshold is None else []
    said += [own for own in later.findings if own.code != "read_as"]
    said += [note(FOLLOW_UP, f"Joined {quote(name)} to the verdicts that it follows up.")]
    prompts = {**later.prompts, **first.prompts}
    return replace(first, rows=pd.concat([first.rows, rows]), findings=(*first.findings, *said), prompts=prompts)


def follow_ups(runs: Mapping[str, Table]) -> dict[str, list[str]]:
    """For each run, those that follow it up: most of their outputs are its own. A common judge breaks a tie."""
    found = defaultdict[str, list[str]](list)
    for name, later in runs.items():
        firsts = {own: run.rows for own, run in runs.items() if later.follows and not run.follows}
        ties = {
            own: (_is_among(later.rows, rows).mean() > 0.5, not set(rows["judge"]).isdisjoint(later.rows["judge"]))
            for own, rows in firsts.items()
        }
        if ties and max(ties.values())[0]:
            found[max(ties, key=ties.__getitem__)].append(name)
    return dict(found)


def _on_the_same_outputs(first: Table, name: str, rows: pd.DataFrame) -> tuple[pd.DataFrame, list[Finding]]:
    """An eval that was run again has the old ids, and other outputs."""
    if first.follows or (known := _is_among(rows, first.rows)).all():
        return rows, []
    if not known.any():
        raise InputError(
            f"{quote(name)} was collected on other outputs than these, as from an earlier run. Leave it out, or "
            "collect again into a new log."
        )
    strangers = rows["item"][~known].unique()
    which = f"{count(len(strangers), 'item')} of {quote(name)} whose output is not among these"
    return rows[known], [warning("other_outputs", f"Left out {which}: {listing(strangers, 3)}.")]


def _is_among(later: pd.DataFrame, first: pd.DataFrame) -> np.ndarray:
    sides = [own for pair in outputs_by_side(later) for own in pair]
    keys = [name for name in ("item", "output", "system", *sides) if name in first and name in later]

    def outputs(rows: pd.DataFrame) -> Iterator[tuple[str, ...]]:
        columns = {key: by_value(rows[key], as_name, object).fillna("") for key in keys}
        columns |= {key: columns[key].str.casefold() for key in columns.keys() & {"system"}}
        return zip(*columns.values(), strict=True)

    old = set(outputs(first))
    return np.array([own in old for own in outputs(later)])


def _namesakes(first: Table, later: Table, options: ReadOptions) -> Iterator[tuple[str, str]]:
    for judge in sorted(set(first.rows["judge"].unique()) & set(later.rows["judge"].unique())):
        scores = by_value(first.rows["verdict"][first.rows["judge"] == judge], as_number, float)
        if judge in first.prompts and first.prompts[judge] != later.prompts.get(judge):
            yield judge, "its prompt differs"
        elif options.threshold is not None and first.scores and scores.between(0, 1, inclusive="neither").any():
            yield judge, "it passes and fails as its harness does, whatever the threshold"


def _opposed(first: pd.DataFrame, later: pd.DataFrame) -> Iterator[Finding]:
    keys = [name for name in ("item", "system", "criterion") if name in first and name in later]

    def means(rows: pd.DataFrame) -> pd.Series:
        return as_scores(rows["verdict"]).groupby([rows[key].astype(str).to_numpy() for key in keys]).mean()

    old = means(first[first["verdict"].notna().to_numpy()])
    for judge, rows in later.groupby("judge", observed=True):
        if pd.concat([old, means(rows)], axis=1).corr(min_periods=FEWEST_ITEMS).iloc[0, 1] < OPPOSED:
            why = "mostly says the opposite of the old verdicts. Check that its prompt asks the same way round"
            yield warning("opposed", f"{quote(judge)} {why}.")
