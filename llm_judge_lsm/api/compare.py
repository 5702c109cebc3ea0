"""`compare`: which of several runs is better, in a sentence."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from llm_judge_lsm.analysis.contest import Contest, factors
from llm_judge_lsm.analysis.systems import Standings, require_no_measure
from llm_judge_lsm.core.fit import Evidence, Fit
from llm_judge_lsm.core.headings import Heading
from llm_judge_lsm.core.tally import Tally
from llm_judge_lsm.core.words import count
from llm_judge_lsm.display.exports import json_rows
from llm_judge_lsm.display.text.printouts import comparison_text
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.models.problem import Systems
from llm_judge_lsm.reading import merging

from .result import Result, announce, fit_of
from .runs import runs_by_name, runs_of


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
        about = {"answer": self.answer, "kind": self.kind, "common": self.common}
        return about | {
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
    found = runs_of(runs, options, names, True if by == "system" and _are_several(runs) else systems)
    within = len(found.evidence) == 1 and _column_of_systems(next(iter(found.evidence.values())), by, systems)
    if within or found.systems:
        require_no_measure(measure, cost_ratio)
    if within:
        return _of_one_run(found.split_by(within), within)
    if found.systems and (by not in (None, "system") or len(found.evidence) < 2):
        raise InputError('To compare systems, give two or more runs, or one with a "system" column, and no `by=`.')
    fit, result = found.together, announce(found.together)
    contest = Standings(fit) if found.systems else Contest(fit, by, measure, cost_ratio)
    answer, items = f"{contest.sentence} {found.overlap}", fit.tally.items
    if found.systems:
        return Comparison(answer, "systems", items["case"].nunique(), contest.ranking, contest.pairs, result)
    if len(found.evidence) > 1 and systems is None and "output" not in items:
        answer += " If they graded different outputs under the same ids, say so with `systems=True`."
    return Comparison(answer, "judges", len(items), contest.ranking, contest.pairs, result)


def _are_several(runs: tuple[Any, ...]) -> bool:
    return len(runs_by_name(runs, None)) > 1


def _column_of_systems(found: Evidence, by: str | None, systems: bool | None) -> str | None:
    """The column by which one run's items are compared, unless its judges are."""
    tally = found.tally
    if tally.kind.paired and Systems.of(tally) and (by == "system" or (by is None and _wants_systems(tally, systems))):
        return "system"
    if by is None:
        return "system" if tally.systems and _wants_systems(tally, systems) else None
    if by == "judge" or by in factors(tally.judges):
        return None
    if by in tally.items and by not in ("gold", "gold_source") and tally.items[by].nunique() > 1:
        return by
    return "system" if tally.systems and Heading(by).names("system", "model", "prompt") else None


def _wants_systems(tally: Tally, systems: bool | None) -> bool:
    return len(tally.judges) == 1 if systems is None else systems


def _of_one_run(fit: Fit, column: str) -> Comparison:
    standings, cases = Standings(fit, column), merging.cases(fit.tally)
    if column in fit.tally.items:
        common = int((fit.tally.items[column].groupby(cases.to_numpy()).nunique() > 1).sum())
        paired = f"They are paired on {count(common, 'common case')}." if common else "They have no case in common."
    else:
        common, paired = cases.nunique(), "Each one's win rate is against all the others alike, with ties as half."
    return Comparison(
        f"{standings.sentence} {paired}", "systems", common, standings.ranking, standings.pairs, announce(fit)
    )
