"""Every way of asking a fit's judges, with its error and its cost, and the one to use."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, permutations, product

import numpy as np
import pandas as pd

from llm_judge_lsm.core.asking import Said, WayOfAsking
from llm_judge_lsm.core.findings import Finding, warning
from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.core.require import require_between, require_choice
from llm_judge_lsm.core.words import listing, percent
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.models.departures import Departures, as_rates
from llm_judge_lsm.models.draws import normalised
from llm_judge_lsm.models.read_off import counted

from .intervals import Interval, interval, interval_columns
from .measures import error_draws

GOALS = ("best", "cheapest")
WITHIN = 0.01
DRAWS = 400
MOST_COMBINED = 10  # judges; any others are tried only alone
LEAST_ANSWERED = 0.8  # the share of the items, for a judge to take part
WORTH_A_CALL = 0.002  # of error
AVERSION = 1.6  # a sure and clear loss weighs as much as this many times the cost of the dear judge
STRETCH, LUCK_OF_THE_WINNER = 1.2, 0.25  # for having been chosen: in spreads of the error, and of its lead


@dataclass(frozen=True)
class Goal:
    goal: str = "best"
    like: str | None = None
    within: float | None = None
    max_error: float | None = None
    cost_ratio: float | None = None

    def __post_init__(self) -> None:
        require_choice("`goal=`", self.goal, GOALS)
        for name in ("within", "max_error"):
            if getattr(self, name) is not None:
                require_between(name, getattr(self, name), 0, 1)
        if self.max_error is not None and (self.like is not None or self.within is not None):
            raise InputError(
                "Good enough is either `max_error=`, or `within=` so much of `like=`. Give one of the two."
            )

    @property
    def is_to_save(self) -> bool:
        return self.goal == "cheapest" or (self.like, self.within, self.max_error) != (None, None, None)


@dataclass(frozen=True, eq=False)
class Ways:
    fit: Fit
    goal: Goal

    def __post_init__(self) -> None:
        self.fit.require_corrected("choice of judge")
        if self.goal.is_to_save and np.isnan(self._prices).any():
            unpriced = listing(self._judges[np.isnan(self._prices)], 3)
            raise InputError(f'The cost of {unpriced} is unknown. Add a "cost" column, with the dollars of each call.')

    # The choice

    @cached_property
    def chosen(self) -> int:
        """The cheapest is chosen at a price for the risk that it is clearly worse than was asked for."""
        best = int(np.argmin(self._errors + WORTH_A_CALL * self._calls))
        if not self.goal.is_to_save:
            return best
        if self.goal.max_error is not None:
            excess, draws, clear = self._errors - self.goal.max_error, self._stated - self.goal.max_error, 0.0
        else:
            within = WITHIN if self.goal.within is None else self.goal.within
            excess = self._errors - self._errors[self.like] - within
            draws, clear = self._own_draws - self._own_draws[:, [self.like]] - within, max(within, WITHIN)
            draws = draws - np.median(draws, axis=0) + excess
        price = self._costs / max(self._costs[self.like], 1e-300) + AVERSION * (draws > clear).mean(axis=0)
        return int(np.where(excess <= 0, price, np.inf).argmin()) if (excess <= 0).any() else best

    @property
    def way(self) -> WayOfAsking:
        return self.all[self.chosen]

    @cached_property
    def like(self) -> int:
        """The judge to match, which is by default the dearest."""
        if self.goal.like is None:
            return int(np.nan_to_num(self._prices).argmax())
        require_choice("judge for `like=`", self.goal.like, self._judges)
        return int(self._judges.get_loc(self.goal.like))

    @property
    def best_alone(self) -> int:
        return int(self._errors[: len(self._judges)].argmin())

    @cached_property
    def error(self) -> Interval:
        return interval(self._stated[:, self.chosen], self.fit.level)

    def against(self, other: int) -> Interval:
        """The chosen way's error, less another's."""
        return interval(self._stated[:, self.chosen] - self._stated[:, other], self.fit.level)

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each way, in the order of `all`."""
        errors = interval_columns(self._stated, self.fit.level, "error")
        table = pd.DataFrame(
            {**errors, "calls": self._calls, "cost": self._costs, "judges": [way.judges for way in self.all]}
        )
        return table.assign(chosen=table.index == self.chosen)

    @property
    def frontier(self) -> list[int]:
        """The ways that no cheaper one beats, cheapest first."""
        spent = self._calls.round(1) if np.isnan(self._costs).any() else self._costs
        order = np.lexsort([self._errors, spent])
        errors = self._errors[order]
        return order[errors < np.r_[np.inf, np.minimum.accumulate(errors)[:-1]] - WORTH_A_CALL].tolist()

    @property
    def findings(self) -> Iterator[Finding]:
        if len(left_out := self.fit.tally.judges.index.difference(self._judges)):
            text = f"{listing(left_out, 3)} answered under {LEAST_ANSWERED:.0%} of the items, and took no part."
            yield warning("judge_left_out", text)
        if self.fit.from_votes_alone:
            yield warning("no_gold", "With no labels, the choice favours whoever agrees with the rest. Label 30 items.")
        if self.goal.max_error is not None and self._errors[self.chosen] > self.goal.max_error:
            text = f"No way seems to err as little as {percent(self.goal.max_error)}, so this is the best, at any cost."
            yield warning("goal_missed", text)

    # What a judge file holds of it

    @property
    def confusion(self) -> np.ndarray:
        """Draws x true class x verdict of the chosen way, as wide as its stated error."""
        draws = self._confusions[:, self.chosen]
        centre = draws.mean(axis=0)
        wrong = self._stated[:, self.chosen].mean() / max(self._error_draws[:, self.chosen].mean(), 1e-9)
        worse = np.where(np.eye(len(centre)), 0, centre * wrong)
        return normalised((worse + np.diag(1 - worse.sum(axis=1)) + STRETCH * (draws - centre)).clip(1e-4))

    def chances(self) -> dict[tuple[int | None, ...], np.ndarray]:
        """The chance of each true class, after each series of verdicts that the chosen way can get."""
        departures, classes = self._departures, len(self.fit.kind.classes)
        votes = [self._votes[name] for name in self.way.judges]
        every: list[Said] = list(product(range(classes), repeat=len(votes)))
        found = {}
        for path in dict.fromkeys(tuple(self.way.path(verdicts)) for verdicts in every):
            reached = np.prod([of_judge[:, verdict] for of_judge, verdict in zip(votes, path, strict=False)], axis=0)
            usual = normalised(self.fit.estimates.shares.mean(axis=0) * self.confusion.mean(axis=0)[:, path[-1]])
            found[path] = normalised(departures.mass @ reached + usual)
        return found

    # Every way

    @cached_property
    def all(self) -> list[WayOfAsking]:
        """Each judge alone comes first."""
        return [*(WayOfAsking((name,)) for name in self._judges), *self._combinations()]

    def _combinations(self) -> Iterator[WayOfAsking]:
        fit = self.fit
        errors = pd.Series(self._in_the_fit.mean(axis=0), fit.tally.judges.index)[self._judges]
        promise = errors.rank()
        if self.goal.is_to_save:
            promise += pd.Series(self._prices, self._judges).rank() / 2
        names = [name for name in self._judges if name in promise.nsmallest(MOST_COMBINED)]
        if fit.kind.binary:
            yield from (WayOfAsking(pair, checks) for pair in permutations(names, 2) for checks in (0, 1))
        for pair in combinations(names, 2):
            yield from (WayOfAsking((*pair, third)) for third in names if third not in pair)

    @cached_property
    def _judges(self) -> pd.Index:
        answered = (self.fit.tally.n > 0).sum(axis=0)
        return self.fit.tally.judges.index[answered >= LEAST_ANSWERED * answered.max()]

    @cached_property
    def _prices(self) -> np.ndarray:
        return self.fit.tally.judges.reindex(self._judges, columns=["cost"])["cost"].to_numpy(float)

    @cached_property
    def _departures(self) -> Departures:
        return Departures(self.fit.tally, self.fit.estimates)

    @cached_property
    def _votes(self) -> dict[str, np.ndarray]:
        return dict(zip(self.fit.tally.judges.index, self._departures.votes.transpose(1, 0, 2), strict=True))

    @cached_property
    def _outcomes(self) -> tuple[np.ndarray, np.ndarray]:
        """Patterns x ways x verdict; and ways x judges, the share of the items that each is asked about."""
        size = self._departures.size
        verdicts = np.zeros((len(size), len(self.all), len(self.fit.kind.classes)), np.float32)
        asked = np.zeros((len(self.all), len(self._judges)))
        for place, way in enumerate(self.all):
            verdicts[:, place], of_pattern = way.outcome([self._votes[name] for name in way.judges])
            asked[place, list(map(self._judges.get_loc, way.judges))] = size @ of_pattern / size.sum()
        return verdicts, asked

    @property
    def _calls(self) -> np.ndarray:
        return self._outcomes[1].sum(axis=1)

    @cached_property
    def _costs(self) -> np.ndarray:
        return np.where(self._outcomes[1] > 0, self._outcomes[1] * self._prices, 0).sum(axis=1)

    # Their errors

    @cached_property
    def _members(self) -> np.ndarray:
        """Ways x judges: each one's share in a way, by how often it has the last word."""
        members = np.zeros((len(self.all), len(self._judges)))
        for place, way in enumerate(self.all):
            columns = list(map(self._judges.get_loc, way.judges))
            last = self._outcomes[1][place, columns[-1]]
            members[place, columns] = (1 - last) / max(len(columns) - 1, 1)
            members[place, columns[-1]] = last
        return members

    @cached_property
    def _own_confusions(self) -> np.ndarray:
        return self._departures.confusions(self._outcomes[0], DRAWS, np.random.default_rng(self.fit.options.seed))

    @cached_property
    def _own_draws(self) -> np.ndarray:
        return self._errors_of(self._own_confusions)

    @cached_property
    def _confusions(self) -> np.ndarray:
        """Each way errs as its judges do in the fit, plus what the way itself adds or saves."""
        own, judges = self._own_confusions, len(self._judges)
        own = own - np.median(own, axis=0) + as_rates(counted(self._departures.mass[:, None], self._outcomes[0]))
        fitted = self.fit.estimates.confusion[:, self.fit.tally.judges.index.get_indexer(self._judges)]
        gap = np.resize(fitted, own[:, :judges].shape) - own[:, :judges]
        return normalised((own + np.einsum("wj,djck->dwck", self._members, gap, optimize=True)).clip(1e-4))

    @cached_property
    def _error_draws(self) -> np.ndarray:
        return self._errors_of(self._confusions)

    @cached_property
    def _errors(self) -> np.ndarray:
        return np.median(self._error_draws, axis=0)

    @cached_property
    def _stated(self) -> np.ndarray:
        """Of many ways, the one that looks best was also lucky. A sole judge was not chosen."""
        draws = self._error_draws
        if len(self.all) == 1:
            return draws
        lead = self._own_draws - self._own_draws[:, : len(self._judges)].mean(axis=1, keepdims=True)
        return (self._errors + STRETCH * (draws - self._errors) + LUCK_OF_THE_WINNER * lead.std(axis=0)).clip(0, 1)

    @property
    def _in_the_fit(self) -> np.ndarray:
        return error_draws(self.fit.estimates, cost_ratio=self.goal.cost_ratio)

    def _errors_of(self, confusions: np.ndarray) -> np.ndarray:
        shares = np.resize(self.fit.estimates.shares, (len(confusions), confusions.shape[-1]))
        return error_draws(
            replace(self.fit.estimates, confusion=confusions, shares=shares), cost_ratio=self.goal.cost_ratio
        )
