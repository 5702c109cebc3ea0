"""Which judge, prompt, temperature or model is better: paired differences, a ranking, and a sentence."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from llm_judge_lsm.core.cells import natural_order
from llm_judge_lsm.core.estimates import Estimates
from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.core.require import require_choice
from llm_judge_lsm.core.schema import SETTINGS
from llm_judge_lsm.core.words import chance, dollars, listing, percent, quote
from llm_judge_lsm.errors import InputError

from .intervals import interval_columns, named_intervals
from .measures import MEASURES, all_measures, at_best_cuts, error_draws

TIE = 1e-6


def factors(judges: pd.DataFrame) -> list[str]:
    """The settings in which the judges differ."""
    return [name for name in (*SETTINGS, "run") if name in judges and judges[name].nunique(dropna=False) > 1]


@dataclass(frozen=True, eq=False)
class Contest:
    """The levels of one setting, each judged over the configurations that match the others' in every other setting."""

    fit: Fit
    by: str | None = None
    measure: str = "balanced"
    cost_ratio: float | None = None
    only: np.ndarray | None = None  # which judges take part

    def __post_init__(self) -> None:
        self.fit.require_corrected("comparison of judges")

    @property
    def judges(self) -> pd.DataFrame:
        return self.fit.tally.judges

    @cached_property
    def estimates(self) -> Estimates:
        """Scores are compared at each judge's best threshold."""
        return at_best_cuts(self.fit, self.measure, self.cost_ratio)[0]

    @cached_property
    def draws(self) -> np.ndarray:
        return error_draws(self.estimates, self.measure, self.cost_ratio)

    @cached_property
    def entrants(self) -> dict[Any, dict[tuple[str, ...], list[int]]]:
        """For each level, its judges by their other settings."""
        judges, by_judge = self.judges, self.by in (None, "judge")
        if not by_judge and (self.by not in (*SETTINGS, "run") or self.by not in judges):
            raise InputError(
                f"The judges have no setting {quote(self.by)} to compare by. They differ in "
                f"{listing(factors(judges)) if factors(judges) else 'their names only'}."
            )
        names = judges.index if by_judge else judges[self.by].astype(object).where(judges[self.by].notna(), "default")
        others, found = judges[self.other_settings].to_numpy(object), dict[Any, dict[tuple[str, ...], list[int]]]()
        for judge, name in enumerate(names):
            if self.only is None or self.only[judge]:
                found.setdefault(name, {}).setdefault(tuple(map(str, others[judge])), []).append(judge)
        ordered = sorted(
            found, key=lambda name: (0, name) if isinstance(name, int | float) else (1, natural_order(name))
        )
        return {name: found[name] for name in ordered}

    def entrant(self, name: Any) -> Any:
        """The level that goes by this name, as 0.3 goes by "0.3"."""
        levels = {str(level): level for level in self.entrants}
        if name not in self.entrants:
            require_choice("baseline", str(name), levels)
        return levels.get(str(name), name)

    @property
    def other_settings(self) -> list[str]:
        return (
            [] if self.by in (None, "judge", "run") else [f for f in factors(self.judges) if f not in (self.by, "run")]
        )

    def weights(self, names: list[Any]) -> tuple[np.ndarray, int]:
        """Judges x levels, over the configurations that all these levels share, and how many those are."""
        shared = set.intersection(*(set(self.entrants[name]) for name in names))
        weights = np.zeros((len(self.judges), len(names)))
        for column, name in enumerate(names):
            for others in shared or self.entrants[name]:
                weights[self.entrants[name][others], column] = 1 / len(self.entrants[name][others])
        return weights / weights.sum(axis=0), len(shared)

    @cached_property
    def pairs(self) -> pd.DataFrame:
        return self.differences(list(combinations(self.entrants, 2)))

    def differences(self, names: list[tuple[Any, Any]]) -> pd.DataFrame:
        found = [self.weights(list(pair)) for pair in names]
        contrasts = np.array([weights @ [1, -1] for weights, _ in found]).reshape(len(names), len(self.judges))
        difference = self.draws @ contrasts.T
        table = (
            pd.DataFrame(names, columns=["a", "b"], dtype=object)
            .infer_objects()
            .assign(**interval_columns(difference, self.fit.level))
        )
        table["p_better"] = (difference < -TIE).mean(axis=0) + (abs(difference) <= TIE).mean(axis=0) / 2
        if self.by not in (None, "judge"):
            table["matched"] = [matched for _, matched in found]
            table["confounded"] = table["matched"] == 0
        return table.rename(columns={"value": "difference"})

    @cached_property
    def ranking(self) -> pd.DataFrame:
        weights, _ = self.weights(list(self.entrants))
        own = self.draws @ weights
        best = own <= own.min(axis=1, keepdims=True) + TIE
        columns = interval_columns(own, self.fit.level) | {
            "p_best": (best / best.sum(axis=1, keepdims=True)).mean(axis=0)
        }
        columns |= named_intervals(
            {name: draws @ weights for name, draws in all_measures(self.estimates).items()}, self.fit.level
        )
        table = pd.DataFrame(columns, pd.Index(list(self.entrants), name=self.by or "judge"))
        return table.assign(judges=(weights > 0).sum(axis=0)).sort_values("value", kind="stable")

    def against(self, name: Any) -> pd.DataFrame:
        """Every other level less this one, and p_better, the chance that it is the better."""
        pairs = self.differences([(other, name) for other in self.entrants if other != name])
        return pairs.set_index("a").sort_values("difference", kind="stable")

    @cached_property
    def tied(self) -> list[Any]:
        """The leader, and all that it does not clearly beat, best first."""
        if len(self.ranking) < 2:
            return list(self.ranking.index)
        others = self.against(leader := self.ranking.index[0])
        return [leader, *self.ranking.index[self.ranking.index.isin(others.index[others["low"] <= 0])]]

    @property
    def tie(self) -> str:
        """Who is level with the leader, and where all their costs are known, which of them is the cheapest."""
        if len(self.tied) < 2:
            return ""
        said = f"It is too close to tell from {listing(self.tied[1:], 3)}."
        weights, costs = self.weights(self.tied)[0], self.judges.reindex(columns=["cost"])["cost"].to_numpy(float)
        costs = np.where(weights > 0, costs[:, None] * weights, 0).sum(axis=0)
        if np.isnan(costs).any() or not np.ptp(costs):
            return said
        cheapest, price = quote(self.tied[costs.argmin()]), dollars(1000 * costs.min())
        return f"{said} The cheapest of these {len(costs)} is {cheapest}, at {price} for 1,000 verdicts."

    @property
    def measure_name(self) -> str:
        return MEASURES[self.measure] if self.cost_ratio is None else "cost-weighted error"

    @property
    def confounding(self) -> str | None:
        if len(self.entrants) < 2 or self.weights(list(self.entrants))[1]:
            return None
        tangled = [
            setting
            for column, setting in enumerate(self.other_settings)
            if len({frozenset(others[column] for others in own) for own in self.entrants.values()}) > 1
        ]
        return (
            f"The {self.by} is confounded with {listing(tangled or self.other_settings)}: no configuration was run "
            f"with every {self.by}, so a difference may come from either. Run them with all else the same."
        )

    @property
    def sentence(self) -> str:
        what, ranking = self.by or "judge", self.ranking
        leader, own = ranking.index[0], ranking.iloc[0]
        figure = f"{self.measure_name} {percent(own['value'])}"
        if len(ranking) == 1:
            return f"There is only one {what}, {quote(leader)} ({figure}), so nothing to compare."
        if len(self.tied) == 1:
            rival = self.against(leader).iloc[0]
            gap = f"{100 * rival['difference']:.1f} points ({100 * rival['low']:.1f} to {100 * rival['high']:.1f})"
            answer = f"{quote(leader)} is the {'better' if len(ranking) == 2 else 'best'} {what}"
            answer += f": {figure}, which is {gap} below that of {quote(rival.name)}."
        else:
            answer = (
                f"Cannot tell yet which {what} is best: {quote(leader)} leads, with {figure}, and its chance of being "
                f"the best is {chance(own['p_best'])}. {self.tie}"
            )
        return " ".join(filter(None, [answer, self.confounding]))
