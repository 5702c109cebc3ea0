"""A log that `collect` made from another source goes on from it: the same items, and in part the same judges."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import chain

import numpy as np
import pandas as pd

from llm_judge_lsm.core.cells import as_name, as_number
from llm_judge_lsm.core.columns import by_value, factorized
from llm_judge_lsm.core.findings import Finding, note, warning
from llm_judge_lsm.core.options import ReadOptions
from llm_judge_lsm.core.quotes import Exposure
from llm_judge_lsm.core.schema import DRAW, TEXTS
from llm_judge_lsm.core.words import count, listing, quote
from llm_judge_lsm.errors import InputError

from .files.content import in_unix_lines
from .files.headers import filled
from .roles.column import as_scores
from .shapes.sides import outputs_by_side
from .table import Table

FOLLOW_UP = "follow_up"  # the code of its finding
OPPOSED = -0.5  # the correlation with the old verdicts below which a new judge seems to answer the other way round
FEWEST_ITEMS = 10  # for that correlation


def follow_ups(runs: Mapping[str, Table]) -> dict[str, list[str]]:
    """For each run, the logs that follow it up: most of their outputs are its own. A common judge breaks a tie."""
    originals = {name: run for name, run in runs.items() if not run.follows}
    followers = defaultdict[str, list[str]](list)
    for name, later in runs.items():
        if not later.follows:
            continue
        candidates = [
            first
            for first, run in originals.items()
            if _is_among(_with_line_ends_of(run.rows, later.rows), run.rows).mean() > 0.5
        ]
        with_a_common_judge = [first for first in candidates if _common_judges(runs[first], later)]
        if candidates:
            followers[(with_a_common_judge or candidates)[0]].append(name)
    return dict(followers)


def followed_up(first: Table, name: str, later: Table, options: ReadOptions) -> Table:
    """The first table with the verdicts of the later one, whose name is `name`, as further repeats.

    The first one's items, gold and scale hold, as they may have been corrected since.
    """
    rows, findings = _on_the_same_outputs(first, name, _with_line_ends_of(first.rows, later.rows))
    if options.gold is not None or ("gold" in first.rows and filled(first.rows["gold"]).any()):
        rows = rows.drop(columns=["gold", "gold_source", DRAW], errors="ignore")
    rows = rows.assign(repeat=rows["repeat"] + 1 + _last_repeat(first.rows))
    exposures = {**later.exposures, **first.exposures}
    for judge, reason in _namesakes(first, later, options):
        exposures[f"{judge} ({name})"] = later.exposures.get(judge, Exposure())
        of_judge = (rows["judge"] == judge).to_numpy()
        renamed = {
            column: rows[column].astype(object).mask(of_judge, rows[column].astype(str) + f" ({name})")
            for column in ("judge", "prompt")
        }
        rows = rows.assign(**renamed)
        text = f"{quote(judge)} of {quote(name)} is kept apart from the other, as {reason}."
        findings.append(warning("namesake", text))
    if options.threshold is None:
        findings += _opposed_judges(first.rows, rows)
    findings += [finding for finding in later.findings if finding.code != "read_as"]
    findings.append(note(FOLLOW_UP, f"Joined {quote(name)} to the verdicts that it follows up."))
    return replace(
        first,
        rows=pd.concat([first.rows, rows]),
        findings=(*first.findings, *findings),
        prompts={**later.prompts, **first.prompts},
        exposures=exposures,
    )


def _last_repeat(rows: pd.DataFrame) -> int:
    if "repeat" not in rows:
        return 0
    last = by_value(rows["repeat"], as_number, float).max()
    return int(last) if pd.notna(last) else 0


def _on_the_same_outputs(first: Table, name: str, rows: pd.DataFrame) -> tuple[pd.DataFrame, list[Finding]]:
    """The rows that are on the first table's outputs. An eval that was run again has the old ids, and other outputs."""
    if first.follows:
        return rows, []
    is_known = _is_among(rows, first.rows)
    if is_known.all():
        return rows, []
    if not is_known.any():
        raise InputError(
            f"{quote(name)} was collected on other outputs than these, as from an earlier run. Leave it out, or "
            "collect again into a new log."
        )
    left_out = rows["item"][~is_known].unique()
    which = f"{count(len(left_out), 'item')} of {quote(name)} whose output is not among these"
    return rows[is_known], [warning("other_outputs", f"Left out {which}: {listing(left_out, 3)}.")]


def _with_line_ends_of(first: pd.DataFrame, later: pd.DataFrame) -> pd.DataFrame:
    """A judge gets the line ends in a CSV file's cells as they are, but reading the file makes them Unix's."""
    shared = [name for name in (*TEXTS, *chain(*outputs_by_side(later))) if name in first and name in later]
    for name in shared:
        old, new = ([text for text in factorized(rows[name])[1] if isinstance(text, str)] for rows in (first, later))
        if any("\r" in text for text in chain(old, new)):
            known = {in_unix_lines(text).strip(): text for text in old}
            as_first = {text: known.get(in_unix_lines(text).strip(), text) for text in set(new).difference(old)}
            cells = later[name].astype(object)
            later = later.assign(**{name: cells.mask(cells.isin(as_first), cells.map(as_first))})
    return later


def _is_among(later: pd.DataFrame, first: pd.DataFrame) -> np.ndarray:
    """For each later row, whether some row of the first has its item, its output and its system."""
    identifying = ("item", "output", "system", *chain(*outputs_by_side(later)))
    shared = [name for name in identifying if name in first and name in later]

    def outputs(rows: pd.DataFrame) -> Iterator[tuple[str, ...]]:
        columns = {name: by_value(rows[name], as_name, object).fillna("") for name in shared}
        if "system" in columns:
            columns["system"] = columns["system"].str.casefold()
        return zip(*columns.values(), strict=True)

    judged_before = set(outputs(first))
    return np.array([output in judged_before for output in outputs(later)])


def _common_judges(first: Table, later: Table) -> set[str]:
    return set(first.rows["judge"].unique()) & set(later.rows["judge"].unique())


def _namesakes(first: Table, later: Table, options: ReadOptions) -> Iterator[tuple[str, str]]:
    """Each judge that has one name in both tables without being the same judge, and the reason."""
    for judge in sorted(_common_judges(first, later)):
        scores = by_value(first.rows["verdict"][first.rows["judge"] == judge], as_number, float)
        if judge in first.prompts and first.prompts[judge] != later.prompts.get(judge):
            yield judge, "its prompt differs"
        elif options.threshold is not None and first.scores and scores.between(0, 1, inclusive="neither").any():
            yield judge, "it passes and fails as its harness does, whatever the threshold"


def _opposed_judges(first: pd.DataFrame, later: pd.DataFrame) -> Iterator[Finding]:
    keys = [name for name in ("item", "system", "criterion") if name in first and name in later]

    def mean_by_item(rows: pd.DataFrame) -> pd.Series:
        return as_scores(rows["verdict"]).groupby([rows[key].astype(str).to_numpy() for key in keys]).mean()

    old = mean_by_item(first[first["verdict"].notna().to_numpy()])
    for judge, rows in later.groupby("judge", observed=True):
        correlation = pd.concat([old, mean_by_item(rows)], axis=1).corr(min_periods=FEWEST_ITEMS).iloc[0, 1]
        if correlation < OPPOSED:
            yield warning(
                "opposed",
                f"{quote(judge)} mostly says the opposite of the old verdicts. Check that its prompt asks the same "
                "way round.",
            )
