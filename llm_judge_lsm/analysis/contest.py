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

TIE = 1e-6  # errors that are closer than this are equal
COMPARABLE = (*SETTINGS, "run")

Configuration = tuple[str, ...]  # a judge's other settings, beside the one that is compared


def factors(judges: pd.DataFrame) -> list[str]:
    """The settings in which the judges differ."""
    return [name for name in COMPARABLE if name in judges and judges[name].nunique(dropna=False) > 1]


def level_of_each_judge(judges: pd.DataFrame, by: str | None) -> pd.Index | pd.Series:
    if by in (None, "judge"):
        return judges.index
    if by not in COMPARABLE or by not in judges:
        varied = factors(judges)
        raise InputError(
            f"The judges have no setting {quote(by)} to compare by. They differ in "
            f"{listing(varied) if varied else 'their names only'}."
        )
    return judges[by].astype(object).where(judges[by].notna(), "default")


@dataclass(frozen=True, eq=False)
class Contest:
    """A comparison of the judges, or of the levels of one of their settings, such as two prompts.

    A level's error is its mean over those configurations of the other settings that its rivals were run with too.
    """

    fit: Fit
    by: str | None = None  # the setting; None or "judge" for the judges themselves
    measure: str = "balanced"
    cost_ratio: float | None = None
    only: np.ndarray | None = None  # which judges take part

    def __post_init__(self) -> None:
        self.fit.require_corrected("comparison of judges")

    # Who takes part

    @property
    def judges(self) -> pd.DataFrame:
        return self.fit.tally.judges

    @cached_property
    def entrants(self) -> dict[Any, dict[Configuration, list[int]]]:
        """For each level, its judges by their configuration."""
        level_of_judge = level_of_each_judge(self.judges, self.by)
        settings = self.judges[self.other_settings].to_numpy(object)
        entrants: dict[Any, dict[Configuration, list[int]]] = {}
        for judge, level in enumerate(level_of_judge):
            if self.only is None or self.only[judge]:
                configuration = tuple(map(str, settings[judge]))
                entrants.setdefault(level, {}).setdefault(configuration, []).append(judge)
        return {level: entrants[level] for level in sorted(entrants, key=_numbers_before_names)}

    def entrant(self, name: Any) -> Any:
        """The level that goes by this name, as 0.3 goes by "0.3"."""
        levels = {str(level): level for level in self.entrants}
        if name not in self.entrants:
            require_choice("baseline", str(name), levels)
        return levels.get(str(name), name)

    @property
    def other_settings(self) -> list[str]:
        """The settings that must match, for two levels to be compared fairly."""
        if self._is_by_judge or self.by == "run":
            return []
        return [setting for setting in factors(self.judges) if setting not in (self.by, "run")]

    def weights(self, names: list[Any]) -> tuple[np.ndarray, int]:
        """Judges x levels: each judge's weight in each level's mean. Then how many configurations they all share.

        If they share none, each level is averaged over all of its own.
        """
        shared = set.intersection(*(set(self.entrants[name]) for name in names))
        weights = np.zeros((len(self.judges), len(names)))
        for column, name in enumerate(names):
            for configuration in shared or self.entrants[name]:
                judges = self.entrants[name][configuration]
                weights[judges, column] = 1 / len(judges)
        return weights / weights.sum(axis=0), len(shared)

    @property
    def _is_by_judge(self) -> bool:
        return self.by in (None, "judge")

    # The figures

    @cached_property
    def estimates(self) -> Estimates:
        """The fit's estimates; for scores, with each judge at its best threshold, unless a page has set those."""
        if self.fit.cuts:
            return self.fit.estimates
        return at_best_cuts(self.fit, self.measure, self.cost_ratio)[0]

    @cached_property
    def draws(self) -> np.ndarray:
        """Draws x judges of the measure."""
        return error_draws(self.estimates, self.measure, self.cost_ratio)

    @cached_property
    def ranking(self) -> pd.DataFrame:
        """A row for each level, best first."""
        weights, _ = self.weights(list(self.entrants))
        errors = self.draws @ weights
        is_best = errors <= errors.min(axis=1, keepdims=True) + TIE
        measures = {name: draws @ weights for name, draws in all_measures(self.estimates).items()}
        columns = {
            **interval_columns(errors, self.fit.level),
            "p_best": (is_best / is_best.sum(axis=1, keepdims=True)).mean(axis=0),
            **named_intervals(measures, self.fit.level),
            "judges": (weights > 0).sum(axis=0),
        }
        table = pd.DataFrame(columns, pd.Index(list(self.entrants), name=self.by or "judge"))
        return table.sort_values("value", kind="stable")

    @cached_property
    def pairs(self) -> pd.DataFrame:
        return self.differences(list(combinations(self.entrants, 2)))

    def against(self, name: Any) -> pd.DataFrame:
        """Every other level less this one, and p_better, the chance that it is the better."""
        pairs = self.differences([(other, name) for other in self.entrants if other != name])
        return pairs.set_index("a").sort_values("difference", kind="stable")

    def differences(self, names: list[tuple[Any, Any]]) -> pd.DataFrame:
        """A row for each pair of levels: the error of a less that of b, and the chance that a is the better."""
        contrasts = np.zeros((len(names), len(self.judges)))
        matched = []
        for row, pair in enumerate(names):
            weights, shared_configurations = self.weights(list(pair))
            contrasts[row] = weights[:, 0] - weights[:, 1]
            matched.append(shared_configurations)
        difference = self.draws @ contrasts.T
        table = pd.DataFrame(names, columns=["a", "b"], dtype=object).infer_objects()
        table = table.assign(**interval_columns(difference, self.fit.level))
        table["p_better"] = (difference < -TIE).mean(axis=0) + (abs(difference) <= TIE).mean(axis=0) / 2
        if not self._is_by_judge:
            table["matched"] = matched
            table["confounded"] = table["matched"] == 0
        return table.rename(columns={"value": "difference"})

    @cached_property
    def tied(self) -> list[Any]:
        """The leader, and all that it does not clearly beat, best first."""
        levels = self.ranking.index
        if len(levels) < 2:
            return list(levels)
        others = self.against(levels[0])
        unbeaten = others.index[others["low"] <= 0]
        return [levels[0], *levels[levels.isin(unbeaten)]]

    # In words

    @property
    def sentence(self) -> str:
        what = self.by or "judge"
        leader = self.ranking.index[0]
        figures = self.ranking.iloc[0]
        error = f"{self.measure_name} {percent(figures['value'])}"
        if len(self.ranking) == 1:
            return f"There is only one {what}, {quote(leader)} ({error}), so nothing to compare."
        if len(self.tied) == 1:
            rival = self.against(leader).iloc[0]
            gap = f"{100 * rival['difference']:.1f} points ({100 * rival['low']:.1f} to {100 * rival['high']:.1f})"
            best = "better" if len(self.ranking) == 2 else "best"
            answer = f"{quote(leader)} is the {best} {what}: {error}, which is {gap} below that of {quote(rival.name)}."
        else:
            answer = (
                f"Cannot tell yet which {what} is best: {quote(leader)} leads, with {error}, and its chance of being "
                f"the best is {chance(figures['p_best'])}. {self.tie}"
            )
        caveat = self.confounding
        return f"{answer} {caveat}" if caveat else answer

    @property
    def measure_name(self) -> str:
        return MEASURES[self.measure] if self.cost_ratio is None else "cost-weighted error"

    @property
    def tie(self) -> str:
        """Who is level with the leader, and where all their costs are known, which of them is the cheapest."""
        if len(self.tied) < 2:
            return ""
        text = f"It is too close to tell from {listing(self.tied[1:], 3)}."
        weights, _ = self.weights(self.tied)
        cost_of_judge = self.judges.reindex(columns=["cost"])["cost"].to_numpy(float)
        costs = np.where(weights > 0, cost_of_judge[:, None] * weights, 0).sum(axis=0)
        if np.isnan(costs).any() or np.ptp(costs) == 0:
            return text
        cheapest = quote(self.tied[costs.argmin()])
        price = dollars(1000 * costs.min())
        return f"{text} The cheapest of these {len(costs)} is {cheapest}, at {price} for 1,000 verdicts."

    @property
    def confounding(self) -> str | None:
        """A caveat where no configuration was run with every level."""
        if len(self.entrants) < 2:
            return None
        _, shared_configurations = self.weights(list(self.entrants))
        if shared_configurations:
            return None
        confounders = []
        for position, setting in enumerate(self.other_settings):
            values_by_level = [
                frozenset(configuration[position] for configuration in configurations)
                for configurations in self.entrants.values()
            ]
            if len(set(values_by_level)) > 1:
                confounders.append(setting)
        return (
            f"The {self.by} is confounded with {listing(confounders or self.other_settings)}: no configuration was run "
            f"with every {self.by}, so a difference may come from either. Run them with all else the same."
        )


def _numbers_before_names(level: Any) -> tuple[int, Any]:
    return (0, level) if isinstance(level, int | float) else (1, natural_order(level))
