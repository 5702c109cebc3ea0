"""`compare`: which of several runs is better, in a sentence."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from ._fit import announced
from ._layout import aligned, bullets, paragraphs, wrap
from ._runs import Runs, one_or_many
from ._words import chance, figure, quote, shorten, signed, span
from .errors import InputError
from .results import sentences
from .results.interval import interval_columns
from .results.result import Result
from .results.to_json import rows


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
        return about | {"ranking": rows(self.ranking), "pairs": rows(self.pairs), "warnings": self.result.warnings}

    def __repr__(self) -> str:
        show = figure if self.kind == "systems" and self.result.scale == "ordinal" else span
        table = [
            [shorten(row.Index, 60), show(row.value, row.low, row.high), chance(row.p_best)]
            for row in self.ranking.itertuples()
        ]
        header = [str(self.ranking.index.name), "true" if self.kind == "systems" else "error", "chance of best"]
        return paragraphs(
            wrap(self.answer),
            aligned([header, *table]),
            wrap(sentences.scope(self.result)),
            bullets("Warnings", self.result.warnings),
            bullets(f"Method: {self.result.method}", self.result.notes),
        )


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
    found = Runs(one_or_many(runs, names), options, systems)
    if found.systems and (by or cost_ratio or measure != "balanced" or len(found.counts) < 2):
        raise InputError("Systems are compared by their outcome: give two or more runs, and no `by=` or `measure=`.")
    result = announced(found.together)
    if found.systems:
        return of_systems(found)
    contest = result._contest(by, measure, cost_ratio)
    answer = f"{contest.sentence} {found.overlap}"
    if len(found.counts) > 1 and systems is None and "output" not in result._tally.items:
        answer += " If they graded different outputs under the same ids, say so with `systems=True`."
    return Comparison(answer, "judges", len(result._tally.items), contest.ranking, contest.pairs, result)


def outcomes(runs: Runs) -> pd.DataFrame:
    """Draws x systems of the true positive rate or mean score."""
    result = runs.together
    shares = result._estimates.group_shares
    if result.scale == "nominal" or shares is None:
        raise InputError('Categories have no better or worse. For their shares by run, fit with `covariates="run"`.')
    own = {name: index for index, (column, name) in enumerate(result._setting.groups) if column == "run"}
    return pd.DataFrame(shares[:, list(own.values())] @ result._tally.coding.scores, columns=list(own))


def of_systems(runs: Runs) -> Comparison:
    result, draws = runs.together, outcomes(runs)
    ranking = pd.DataFrame(interval_columns(draws.to_numpy(), result.level), draws.columns.rename("run"))
    ranking["p_best"] = np.bincount(draws.to_numpy().argmax(axis=1), minlength=draws.shape[1]) / len(draws)
    ranking = ranking.sort_values("value", ascending=False)
    names = list(combinations(ranking.index, 2))
    difference = np.array([draws[a] - draws[b] for a, b in names]).T
    pairs = pd.DataFrame(names, columns=["a", "b"]).assign(**interval_columns(difference, result.level))
    pairs = pairs.rename(columns={"value": "difference"}).assign(p_better=(difference > 0).mean(axis=0))
    top, binary = pairs.iloc[0], result.scale == "binary"
    outcome = "true pass rate" if binary else "true mean score"
    gap = f"{signed(top['difference'], top['low'], top['high'], binary)} against {quote(top['b'])}"
    if (pairs["low"][pairs["a"] == top["a"]] > 0).all():
        answer = f"{quote(top['a'])} has the higher {outcome}: {gap}."
    else:
        answer = f"Cannot tell yet which has the higher {outcome}: {quote(top['a'])} leads, at {gap}."
    return Comparison(
        f"{answer} {runs.overlap}", "systems", result._tally.items["case"].nunique(), ranking, pairs, result
    )
