"""Which system is better, in a fit of several systems' outputs, or of preferences between them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd
import scipy

from llm_judge_lsm.core import limits
from llm_judge_lsm.core.findings import Finding, note, warning
from llm_judge_lsm.core.fit import Evidence, Fit
from llm_judge_lsm.core.headings import SIDES
from llm_judge_lsm.core.tally import Tally
from llm_judge_lsm.core.words import chance, listing, option, quote
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.models.counters import raw_standings
from llm_judge_lsm.models.coverage import SURELY_DRAWN
from llm_judge_lsm.models.problem import Systems

from .intervals import interval_columns, remembered
from .rates import true_draws
from .raw import DRAWS, raw_by_group

FAVOURED = "favoured"  # the code of the finding that the judges favour some systems
FALSE_ALARMS = 0.1  # the chance that some system is wrongly called favoured, or the reverse
NOTICEABLE = 0.03  # the share of the scale from which favour is worth a note


@dataclass(frozen=True, eq=False)
class Standings:
    """The systems of a fit, ranked by their pass rate, mean score or win rate."""

    fit: Fit
    column: str = "run"  # which names each item's system
    wide: bool = False  # whether an uncorrected fit gives the wide ranges of the true figures, in place of the raw ones
    raw: bool = False  # whether to rank by the verdicts, even if the fit is corrected

    @classmethod
    def of(cls, fit: Fit) -> "Standings":
        if not fit.kind.has_mean:
            raise _categories_have_no_order("system")
        systems = systems_of(fit)
        if systems is None:
            columns = '"system_a" and "system_b" columns' if fit.kind.paired else 'a "system" column'
            raise InputError(
                f"There are no systems to compare. Name one for every item, of 2 to {limits.SYSTEMS}, in {columns}. "
                "For runs that each hold one system, use lsm.compare."
            )
        return cls(fit, systems.column, wide=True)

    @cached_property
    def systems(self) -> Systems | None:
        """The systems that the model knew of, if it is they that are ranked, and not the values of another column."""
        systems = systems_of(self.fit)
        return systems if systems and systems.column == self.column else None

    @cached_property
    def true(self) -> pd.DataFrame | None:
        """Draws x systems of the true figure, if the method gave them."""
        fit, systems, estimates = self.fit, self.systems, self.fit.estimates
        if systems and systems.keep_their_sides:
            wins = true_draws(fit)
            if np.isfinite(wins).all():
                names = [systems.names[system] for system in systems.sides[0]]
                return pd.DataFrame(np.c_[wins, 1 - wins], columns=names)
        if systems and estimates.systems is not None:
            return pd.DataFrame(estimates.systems, columns=systems.names)
        groups = {name: group for group, (column, name) in enumerate(fit.axes.groups) if column == self.column}
        if not groups or not fit.corrected or estimates.group_shares is None:
            return None
        return pd.DataFrame(estimates.group_shares[:, list(groups.values())] @ fit.kind.points, columns=list(groups))

    @property
    def is_raw(self) -> bool:
        """Whether the ranking is by the verdicts, taken as right."""
        return self.raw or not (self.fit.corrected or (self.wide and self.true is not None))

    @cached_property
    def draws(self) -> pd.DataFrame:
        """Draws x systems of the true pass rate, mean score or win rate, or else of the raw one."""
        fit, systems = self.fit, self.systems
        if not fit.kind.has_mean:
            raise _categories_have_no_order(self.column)
        if self.is_raw and systems and systems.paired:
            draws = raw_standings(systems, fit.tally, DRAWS // 4, np.random.default_rng(fit.options.seed))
            return pd.DataFrame(draws, columns=systems.names)
        if self.is_raw:
            return raw_by_group(fit, self.column)
        if self.true is not None:
            return self.true
        if systems and systems.paired:
            remedy = "Leave out `method=` and `calibration=`"
        else:
            remedy = f"Fit with {option('covariates', [self.column])}"
        raise InputError(f"The method {fit.method} gave no figure for each system. {remedy}.")

    @cached_property
    def ranking(self) -> pd.DataFrame:
        draws = self.draws.to_numpy()
        ranking = pd.DataFrame(interval_columns(draws, self.fit.level), self.draws.columns.rename(self.column))
        ranking["p_best"] = np.bincount(draws.argmax(axis=1), minlength=draws.shape[1]) / len(draws)
        return ranking.sort_values("value", ascending=False)

    @cached_property
    def table(self) -> pd.DataFrame:
        """The ranking, beside what the verdicts say and how far the judges favour each system."""
        assert self.systems
        tally = self.fit.tally
        names = list(self.systems.names)
        takes_part = _items_by_system(self.systems)
        raw = raw_standings(self.systems, tally, 1, None)[0]
        favour = self.fit.estimates.favour
        if favour is None or not tally.labelled:
            favour = np.full((1, len(names)), np.nan)
        columns = {
            "raw": np.where(tally.answered @ takes_part > 0, raw, np.nan),
            **interval_columns(favour, self.fit.level, "favour"),
            "items": takes_part.sum(axis=0).astype(int),
            "labels": ((tally.anchors >= 0) @ takes_part).astype(int),
        }
        table = self.ranking.join(pd.DataFrame(columns, names)).rename_axis("system")
        first = ["value", "low", "high", "raw"]
        return table[[*first, *table.columns.drop(first)]]

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """A row for each two systems, in which a is ranked above b. The first row is of the best two."""
        names = list(combinations(self.ranking.index, 2))
        difference = np.array([self.draws[a] - self.draws[b] for a, b in names]).T
        pairs = pd.DataFrame(names, columns=["a", "b"]).assign(**interval_columns(difference, self.fit.level))
        return pairs.rename(columns={"value": "difference"}).assign(p_better=(difference > 0).mean(axis=0))

    @property
    def sentence(self) -> str:
        kind = self.fit.kind
        top = self.pairs.iloc[0]
        leader, runner_up = top["a"], top["b"]
        direction_is_unknown = kind.binary and self.fit.found("fault_is_positive")
        figure = f"rate of {quote(kind.positive)}" if direction_is_unknown else kind.outcome
        outcome = f"{'uncorrected' if self.is_raw else 'true'} {figure}"
        gap = f"{kind.show_change(top['difference'], top['low'], top['high'])} against {quote(runner_up)}"
        beats_all = (self.pairs["low"][self.pairs["a"] == leader] > 0).all()
        if beats_all:
            text = f"{quote(leader)} has the higher {outcome}: {gap}."
        else:
            text = f"Cannot tell yet which has the higher {outcome}: {quote(leader)} leads, at {gap}."
        if self.is_raw and self.true is not None:
            ahead = chance((self.true[leader] > self.true[runner_up]).mean())
            text += (
                f" Judges often favour a system, so the chance that it is truly ahead of {quote(runner_up)} is {ahead}."
            )
        return text


def leaderboard(fit: Fit) -> Standings | None:
    """The standings, where there are systems and each has a figure."""
    if systems_of(fit) is None:
        return None
    standings = Standings.of(fit)
    return standings if standings.true is not None or not fit.corrected else None


def rivals_in(fit: Fit) -> Standings | None:
    """The leaderboard, unless one win rate says it all."""
    if fit.kind.paired and not has_rivals(fit.tally):
        return None
    return leaderboard(fit)


def require_no_measure(measure: str, cost_ratio: float | None) -> None:
    if cost_ratio or measure != "balanced":
        raise InputError("Systems are compared by their outcome. Leave out `measure=` and `cost_ratio=`.")


def _categories_have_no_order(column: str) -> InputError:
    remedy = option("covariates", [column])
    return InputError(f"Categories have no better or worse. For their shares in each, fit with {remedy}.")


# Who the systems are


@remembered
def systems_of(fit: Fit) -> Systems | None:
    return Systems.among(fit.tally, fit.options.covariates)


def has_rivals(tally: Tally) -> bool:
    """Whether no one figure speaks for it: several systems answer the same cases, or pairs have changing sides."""
    if tally.kind.paired:
        return any(tally.items[side].nunique() > 1 for side in SIDES if side in tally.items)
    return bool(tally.systems) and "case" in tally.items and tally.items["case"].dropna().duplicated().any()


def changes_sides(tally: Tally) -> bool:
    """Whether side a of the pairs is now one system, and now another."""
    return tally.kind.paired and "system_a" in tally.items and tally.items["system_a"].nunique() > 1


def on_side(fit: Evidence, side: str) -> str:
    """The system that is always on side "a" or "b" of the pairs, or else that letter."""
    column = fit.tally.items.get(f"system_{side}")
    names = [] if column is None else column.dropna().unique()
    return str(names[0]) if len(names) == 1 else side


def _items_by_system(systems: Systems) -> "scipy.sparse.csr_array":
    """Items x systems, sparse: 1 where the item is the system's output, or a pair that holds one."""
    return abs(systems.signs(np.arange(len(systems.sides))))


# Wins, losses and ties


def preference_table(fit: Fit) -> pd.DataFrame:
    """Shares of wins, losses and ties: each system's where they change sides, and else those of side a."""
    if not fit.kind.paired:
        raise InputError(f'Only verdicts of "a", "b" and "tie" have wins and losses, and these are {fit.kind.scale}.')
    systems = Systems.of(fit.tally) if has_rivals(fit.tally) else None
    records = _record_of_each_system(fit, systems) if systems else _records_of_side_a(fit)
    table = pd.DataFrame.from_dict(records, orient="index", columns=["wins", "losses", "ties"])
    return table.div(table.sum(axis=1), axis="index").dropna()


def _record_of_each_system(fit: Fit, systems: Systems) -> dict[str, np.ndarray]:
    """Expected wins, losses and ties, best first."""
    p = (fit.estimates.p if fit.corrected else fit.tally.votes) * fit.tally.weight[:, None]
    records = {}
    for system, name in enumerate(systems.names):
        as_a, as_b = (p[(side == system) & fit.tally.answered].sum(axis=0) for side in systems.sides.T)
        records[name] = as_a + as_b[[1, 0, 2]]  # on side b, a win of side a is a loss
    win_rates = {name: record @ fit.kind.points / max(record.sum(), 1) for name, record in records.items()}
    return {name: records[name] for name in sorted(records, key=lambda name: -win_rates[name])}


def _records_of_side_a(fit: Fit) -> dict[str, np.ndarray]:
    tally = fit.tally
    records = {}
    if fit.corrected:
        records["estimate"] = fit.estimates.shares.mean(axis=0)
    records["raw verdicts"] = tally.mean_votes
    if tally.swapped is not None:
        records["when shown first"] = (tally.counts - tally.swapped).sum(axis=(0, 1))
        records["when shown second"] = tally.swapped.sum(axis=(0, 1))
    return records


# Whether the judges favour a system


def about_systems(fit: Fit) -> Iterator[Finding]:
    if fit.estimates.favour is not None and fit.tally.labelled and (systems := systems_of(fit)):
        yield from _systems_without_gold(fit.tally, systems)
        yield from _favoured_systems(fit, systems, fit.estimates.favour)


def _systems_without_gold(tally: Tally, systems: Systems) -> Iterator[Finding]:
    """A warning for systems that have no gold, though a random sample would hardly have missed them."""
    takes_part = _items_by_system(systems)
    labels = (tally.anchors >= 0) @ takes_part
    expected_labels = tally.labelled * takes_part.mean(axis=0)
    missed = (labels == 0) & (expected_labels > SURELY_DRAWN)
    if missed.any():
        yield warning(
            "unlabelled_system",
            f"No item of {listing(np.array(systems.names)[missed], 3)} has gold, so nothing shows if the judge favours "
            "it. Label some of its items too.",
        )


def _favoured_systems(fit: Fit, systems: Systems, favour: np.ndarray) -> Iterator[Finding]:
    table = pd.DataFrame(interval_columns(favour, fit.level), systems.names)
    chance_of_sign = np.maximum((favour > 0).mean(axis=0), (favour < 0).mean(axis=0))
    is_sure = chance_of_sign > 1 - FALSE_ALARMS / 2 / favour.shape[1]
    is_noticeable = table["value"].abs() > NOTICEABLE * np.ptp(fit.kind.points)
    table = table[is_sure & is_noticeable].sort_values("value", ascending=False)
    amounts = [
        f"{quote(name)} {fit.kind.show_change(value, low, high)}" for name, value, low, high in table.itertuples()
    ]
    if amounts:
        yield note(
            FAVOURED,
            f"The verdicts favour some systems. Beside other outputs that are truly as good, they give "
            f"{', '.join(amounts)}. The true figures allow for that.",
        )
