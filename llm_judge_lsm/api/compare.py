"""`compare`: which of several runs is better, in a sentence."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from llm_judge_lsm.analysis.contest import Contest, factors
from llm_judge_lsm.analysis.systems import Standings, require_no_measure
from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.core.headings import Heading
from llm_judge_lsm.core.schema import BOOKKEEPING
from llm_judge_lsm.core.words import count
from llm_judge_lsm.display.exports import json_rows
from llm_judge_lsm.display.text.printouts import comparison_text
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.models.problem import Systems
from llm_judge_lsm.reading import merging
from llm_judge_lsm.reading.shapes.settings import constants

from .opening import runs_by_name, runs_of
from .result import Result, announce, fit_of
from .runs import Runs


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What `compare` found. Of judges it compares the error, and of systems the true positive rate or mean score."""

    answer: str
    kind: str  # "judges" or "systems"
    common: int  # items, or for systems cases
    ranking: pd.DataFrame  # best first: value, low, high, p_best
    pairs: pd.DataFrame  # a, b, difference (a - b), low, high, p_better
    result: Result  # the runs fitted together

    def to_dict(self) -> dict[str, Any]:
        return {
            "answer": self.answer,
            "kind": self.kind,
            "common": self.common,
            "ranking": json_rows(self.ranking),
            "pairs": json_rows(self.pairs),
            "warnings": self.result.warnings,
        }

    def __repr__(self) -> str:
        return comparison_text(fit_of(self.result), self.answer, self.ranking, self.kind == "systems")


def compare(
    *runs: Any,
    by: str | None = None,
    measure: str = "balanced",
    cost_ratio: float | None = None,
    systems: bool | None = None,
    names: list[str] | None = None,
    **options: Any,
) -> Comparison:
    """Compare the judges of several runs on their common items, or the systems whose outputs were judged.

    runs: results, saved results or verdicts, with `names` for them, or one dict of them by name.
    by, measure, cost_ratio: as for `Result.compare`. `by` may also be "system", or another column about the items.
    systems: whether the runs hold different systems' outputs for the same cases. By default, their text tells.
    options: those of `fit`.
    """
    each_run_is_a_system = by == "system" and len(runs_by_name(runs, None)) > 1
    opened = runs_of(runs, options, names, True if each_run_is_a_system else systems)
    column = _column_of_systems(opened, by, systems)
    if column or opened.systems:
        require_no_measure(measure, cost_ratio)
    if column:
        fit = opened.split_by(column)
        standings = Standings(fit, column)
        common, pairing = _common_cases(fit, column)
        return _comparison(standings, f"{standings.sentence} {pairing}", "systems", common, announce(fit))
    if opened.systems and (not _names_each_run(opened, by) or len(opened.evidence) < 2):
        raise InputError('To compare systems, give two or more runs, or one with a "system" column, and no `by=`.')

    fit = opened.together
    result = announce(fit)
    items = fit.tally.items
    if opened.systems:
        standings = Standings(fit)
        answer = f"{standings.sentence} {opened.overlap}"
        if len(opened.evidence) == 2:
            answer += " If they are two versions, diff gives the change, and picks the labels that decide it."
        return _comparison(standings, answer, "systems", items["case"].nunique(), result)
    contest = Contest(fit, by=by, measure=measure, cost_ratio=cost_ratio)
    answer = f"{contest.sentence} {opened.overlap}"
    if len(opened.evidence) > 1 and systems is None and "output" not in items:
        answer += " If they graded different outputs under the same ids, say so with `systems=True`."
    return _comparison(contest, answer, "judges", len(items), result)


def _comparison(contest: Contest | Standings, answer: str, kind: str, common: int, result: Result) -> Comparison:
    return Comparison(
        answer=answer, kind=kind, common=common, ranking=contest.ranking, pairs=contest.pairs, result=result
    )


def _column_of_systems(runs: Runs, by: str | None, systems: bool | None) -> str | None:
    """The column by which a single run's items are compared. None if its judges are, or if there are several runs."""
    if len(runs.evidence) > 1:
        return None
    tally = next(iter(runs.evidence.values())).tally
    wants_systems = len(tally.judges) == 1 if systems is None else systems
    holds_pairs_of_systems = tally.kind.paired and Systems.of(tally) is not None
    if by is None:
        return "system" if wants_systems and (holds_pairs_of_systems or tally.systems) else None
    if by == "system" and holds_pairs_of_systems:
        return "system"
    if by == "judge" or by in factors(tally.judges):
        return None
    if by in tally.items and by not in BOOKKEEPING and tally.items[by].nunique() > 1:
        return by
    return "system" if tally.systems and Heading(by).names("system", "model", "prompt") else None


def _names_each_run(runs: Runs, by: str | None) -> bool:
    """Whether to compare by this is to compare the runs as systems, as it is by "model" if each has its own."""
    if by is None or by in ("system", "run"):
        return True
    tallies = [evidence.tally for evidence in runs.evidence.values()]
    settings = [constants(tally.items) | constants(tally.judges) for tally in tallies]
    names = {about.get(by, about.get("system")) for about in settings} - {None}
    return Heading(by).names("system", "model", "prompt") and len(names) == len(tallies)


def _common_cases(fit: Fit, column: str) -> tuple[int, str]:
    """On how many cases the systems of one run meet, and a sentence on how they are compared."""
    cases = merging.cases(fit.tally)
    if column not in fit.tally.items:  # the systems of pairs
        return cases.nunique(), "Each one's win rate is against all the others alike, with ties as half."
    common = int((fit.tally.items[column].groupby(cases.to_numpy()).nunique() > 1).sum())
    if not common:
        return 0, "They have no case in common."
    return common, f"They are paired on {count(common, 'common case')}."
