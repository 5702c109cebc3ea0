"""Which system is better, in a fit of several systems' outputs, or of preferences between them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd

from llm_judge_lsm.core import limits
from llm_judge_lsm.core.findings import Finding, note, warning
from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.core.headings import SIDES
from llm_judge_lsm.core.tally import Tally
from llm_judge_lsm.core.words import chance, listing, option, quote
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.models.counters import raw_standings
from llm_judge_lsm.models.problem import Systems

from .intervals import interval_columns, remembered
from .rates import DRAWS, raw_by_group, true_draws

FALSE_ALARMS = 0.1  # that some system is called favoured, or the reverse
SURELY_DRAWN = 7  # labels that a system is expected to have
NOTICEABLE = 0.03  # of the scale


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


def on_side(fit: Fit, side: str) -> str:
    """The system that is always on that side of the pairs, if there is one."""
    names = fit.tally.items.reindex(columns=[f"system_{side}"]).iloc[:, 0].dropna().unique()
    return str(names[0]) if len(names) == 1 else side


@dataclass(frozen=True, eq=False)
class Standings:
    fit: Fit
    column: str = "run"  # which names each item's system
    wide: bool = False  # whether an uncorrected fit gives the wide ranges of the true figures, in place of the raw ones

    @classmethod
    def of(cls, fit: Fit) -> "Standings":
        if not fit.kind.has_mean:
            raise _no_order("system")
        if (systems := systems_of(fit)) is None:
            columns = '"system_a" and "system_b" columns' if fit.kind.paired else 'a "system" column'
            raise InputError(
                f"There are no systems to compare. Name one for every item, of 2 to {limits.SYSTEMS}, in {columns}. "
                "For runs that each hold one system, use lsm.compare."
            )
        return cls(fit, systems.column, wide=True)

    @cached_property
    def systems(self) -> Systems | None:
        return own if (own := systems_of(self.fit)) and own.column == self.column else None

    @cached_property
    def true(self) -> pd.DataFrame | None:
        """Draws x systems, if the fit has them."""
        fit, systems, estimates = self.fit, self.systems, self.fit.estimates
        if systems and systems.keep_their_sides and np.isfinite(wins := true_draws(fit)).all():
            return pd.DataFrame(np.c_[wins, 1 - wins], columns=[systems.names[own] for own in systems.sides[0]])
        if systems and estimates.systems is not None:
            return pd.DataFrame(estimates.systems, columns=systems.names)
        own = {name: index for index, (column, name) in enumerate(fit.axes.groups) if column == self.column}
        if not (own and fit.corrected) or estimates.group_shares is None:
            return None
        return pd.DataFrame(estimates.group_shares[:, list(own.values())] @ fit.kind.points, columns=list(own))

    @property
    def is_raw(self) -> bool:
        return not self.fit.corrected and not (self.wide and self.true is not None)

    @cached_property
    def draws(self) -> pd.DataFrame:
        """Draws x systems of the true pass rate, mean score or win rate, or else of the raw one."""
        fit, systems = self.fit, self.systems
        if not fit.kind.has_mean:
            raise _no_order(self.column)
        if self.is_raw and systems and systems.paired:
            found = raw_standings(systems, fit.tally, DRAWS // 4, np.random.default_rng(fit.options.seed))
            return pd.DataFrame(found, columns=systems.names)
        if self.is_raw:
            return raw_by_group(fit, self.column)
        if self.true is None:
            way = f"Fit with {option('covariates', [self.column])}"
            way = "Leave out `method=` and `calibration=`" if systems and systems.paired else way
            raise InputError(f"The method {fit.method} gave no figure for each system. {way}.")
        return self.true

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
        tally, names, favour = self.fit.tally, list(self.systems.names), self.fit.estimates.favour
        met = abs(self.systems.signs(np.arange(len(tally.items))))
        columns = {"raw": np.where(tally.answered @ met > 0, raw_standings(self.systems, tally, 1, None)[0], np.nan)}
        known = np.full((1, len(names)), np.nan) if favour is None or not tally.labelled else favour
        columns |= interval_columns(known, self.fit.level, "favour")
        columns |= {"items": met.sum(axis=0).astype(int), "labels": ((tally.anchors >= 0) @ met).astype(int)}
        table = self.ranking.join(pd.DataFrame(columns, names)).rename_axis("system")
        first = ["value", "low", "high", "raw"]
        return table[[*first, *table.columns.drop(first)]]

    @cached_property
    def pairs(self) -> pd.DataFrame:
        names = list(combinations(self.ranking.index, 2))
        difference = np.array([self.draws[a] - self.draws[b] for a, b in names]).T
        pairs = pd.DataFrame(names, columns=["a", "b"]).assign(**interval_columns(difference, self.fit.level))
        return pairs.rename(columns={"value": "difference"}).assign(p_better=(difference > 0).mean(axis=0))

    @property
    def sentence(self) -> str:
        top, kind = self.pairs.iloc[0], self.fit.kind
        undirected = self.fit.kind.binary and self.fit.found("fault_is_positive")
        name = f"rate of {quote(kind.positive)}" if undirected else kind.outcome
        outcome = f"{'uncorrected' if self.is_raw else 'true'} {name}"
        lead = kind.show_change(top["difference"], top["low"], top["high"])
        gap = f"{lead} against {quote(top['b'])}"
        said = f"Cannot tell yet which has the higher {outcome}: {quote(top['a'])} leads, at {gap}."
        if (self.pairs["low"][self.pairs["a"] == top["a"]] > 0).all():
            said = f"{quote(top['a'])} has the higher {outcome}: {gap}."
        if self.is_raw and self.true is not None:
            ahead = chance((self.true[top["a"]] > self.true[top["b"]]).mean())
            said += f" Judges often favour a system, so the chance that it is truly ahead is {ahead}."
        return said


def leaderboard(fit: Fit) -> Standings | None:
    """Where there are systems, and the method gave each a figure."""
    standings = systems_of(fit) and Standings.of(fit)
    return standings if standings and (standings.true is not None or not fit.corrected) else None


def rivals_in(fit: Fit) -> Standings | None:
    """The leaderboard, unless one win rate says it all."""
    return leaderboard(fit) if has_rivals(fit.tally) or not fit.kind.paired else None


def preference_table(fit: Fit) -> pd.DataFrame:
    """Shares of wins, losses and ties: each system's where they change sides, and else those of side a."""
    tally, p = fit.tally, fit.estimates.p if fit.corrected else fit.tally.votes
    if not tally.kind.paired:
        raise InputError(f'Only verdicts of "a", "b" and "tie" have wins and losses, and these are {fit.kind.scale}.')
    rows: dict[str, np.ndarray] = {}
    if has_rivals(tally) and (systems := Systems.of(tally)):
        for place, name in enumerate(systems.names):
            as_a, as_b = (p[(side == place) & tally.answered].sum(axis=0) for side in systems.sides.T)
            rows[name] = as_a + as_b[[1, 0, 2]]
        rows = dict(sorted(rows.items(), key=lambda row: -row[1] @ tally.kind.points / max(row[1].sum(), 1)))
    else:
        rows |= {"true": fit.estimates.shares.mean(axis=0)} if fit.corrected else {}
        rows["raw verdicts"] = tally.votes.mean(axis=0)
        if tally.swapped is not None:
            rows["when shown first"] = (tally.counts - tally.swapped).sum(axis=(0, 1))
            rows["when shown second"] = tally.swapped.sum(axis=(0, 1))
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["wins", "losses", "ties"])
    return table.div(table.sum(axis=1), axis="index").dropna()


def require_no_measure(measure: str, cost_ratio: float | None) -> None:
    if cost_ratio or measure != "balanced":
        raise InputError("Systems are compared by their outcome. Leave out `measure=` and `cost_ratio=`.")


def _no_order(column: str) -> InputError:
    ways = option("covariates", [column])
    return InputError(f"Categories have no better or worse. For their shares in each, fit with {ways}.")


def about_systems(fit: Fit) -> Iterator[Finding]:
    if fit.estimates.favour is not None and fit.tally.labelled and (systems := systems_of(fit)):
        yield from _unlabelled(fit.tally, systems)
        yield from _favoured(fit, systems, fit.estimates.favour)


def _unlabelled(tally: Tally, systems: Systems) -> Iterator[Finding]:
    """Those of which a random sample would hardly have missed every item."""
    met = abs(systems.signs(np.arange(len(tally.items))))
    missed = ((tally.anchors >= 0) @ met == 0) & (tally.labelled * met.mean(axis=0) > SURELY_DRAWN)
    if missed.any():
        yield warning(
            "unlabelled_system",
            f"No item of {listing(np.array(systems.names)[missed], 3)} has gold, so nothing shows if the judge favours "
            "it. Its figure rests on how far real judges tend to. Label some of its items too.",
        )


def _favoured(fit: Fit, systems: Systems, draws: np.ndarray) -> Iterator[Finding]:
    kind, ends = fit.kind, pd.DataFrame(interval_columns(draws, fit.level), systems.names)
    sure = np.maximum((draws > 0).mean(axis=0), (draws < 0).mean(axis=0)) > 1 - FALSE_ALARMS / 2 / draws.shape[1]
    ends = ends[sure & (ends["value"].abs() > NOTICEABLE * np.ptp(kind.points))].sort_values("value", ascending=False)
    each = [f"{quote(name)} {kind.show_change(*own)}" for name, *own in ends.itertuples()]
    if each:
        yield note(
            "favoured",
            f"The verdicts favour some systems. Beside other outputs that are truly as good, they give "
            f"{', '.join(each)}. The true figures allow for that.",
        )
