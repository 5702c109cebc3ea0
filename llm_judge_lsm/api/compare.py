"""`compare`: which of several runs is better, in a sentence."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from llm_judge_lsm.analysis.contest import Contest
from llm_judge_lsm.analysis.systems import Standings
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.export.to_json import json_rows
from llm_judge_lsm.views.text.answers import comparison_text

from .result import Result, announced, fit_of
from .runs import runs_of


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
    by, measure, cost_ratio: as for `Result.compare`.
    systems: whether the runs hold different systems' outputs for the same cases. By default, their text tells.
    options: those of `fit`.
    """
    found = runs_of(runs, options, names, systems)
    if found.systems and (by or cost_ratio or measure != "balanced" or len(found.evidence) < 2):
        raise InputError("Systems are compared by their outcome: give two or more runs, and no `by=` or `measure=`.")
    fit, result = found.together, announced(found.together)
    contest = Standings(fit) if found.systems else Contest(fit, by, measure, cost_ratio)
    answer, items = f"{contest.sentence} {found.overlap}", fit.tally.items
    if found.systems:
        return Comparison(answer, "systems", items["case"].nunique(), contest.ranking, contest.pairs, result)
    if len(found.evidence) > 1 and systems is None and "output" not in items:
        answer += " If they graded different outputs under the same ids, say so with `systems=True`."
    return Comparison(answer, "judges", len(items), contest.ranking, contest.pairs, result)
