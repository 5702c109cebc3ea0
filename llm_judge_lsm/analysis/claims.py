"""What a gate demands, and whether a fit bears it out."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import astuple, dataclass
from typing import ClassVar, NamedTuple

import numpy as np
import pandas as pd

from llm_judge_lsm.core.doubts import Way
from llm_judge_lsm.core.fit import Evidence, Fit
from llm_judge_lsm.core.headings import SIDES
from llm_judge_lsm.core.require import require_between, require_choice
from llm_judge_lsm.core.schema import LOST
from llm_judge_lsm.core.words import listing, option, percent, percent_range, quote
from llm_judge_lsm.errors import InputError

from .change import Basis, Difference
from .grounds import Ground, grounds_of, is_stopped, unmeasured
from .intervals import quantiles
from .measures import MEASURES, error_draws
from .rates import true_draws
from .raw import DRAWS, count_calls, raw_draws, raw_rate, shift_by_the_unjudged
from .systems import Standings, has_rivals, on_side, systems_of

PASSED = "passed"
FAILED = "failed"
UNSURE = "not enough evidence"

THIS_RUN = "this run"  # the names of a gate's two runs
BASELINE = "baseline"

MAX_MISSING = 0.2
OUTCOME_CLAIMS = ("pass_rate_above", "mean_score_above", "win_rate_above")
CLAIM_BOUNDS = {  # the options that make a claim, and the values that each allows
    "pass_rate_above": (0, 1),
    "win_rate_above": (0, 1),
    "fpr_below": (0, 1),
    "fnr_below": (0, 1),
    "max_drop": (0, np.inf),
    "mean_score_above": (-np.inf, np.inf),
}


@dataclass(frozen=True)
class Claim:
    text: str
    status: str
    probability: float | None  # None where nothing is known
    estimate: str

    counted: ClassVar[bool] = False  # whether a count settles it, so that there is no chance to speak of


class MissingVerdictsClaim(Claim):
    """The claim that few enough calls failed, or that few enough items have no verdict."""

    counted = True


# A gate that passes under the best reading of its input, and not under another, has this claim too.
EVERY_READING = Claim("the gate passes however the input is read", UNSURE, probability=None, estimate="unknown")


@dataclass(frozen=True)
class Objection:
    """Another reading of the input, under which a gate does not pass."""

    ways: tuple[Way, ...]  # which together make that reading; none if it cannot be asked for here
    status: str
    text: str


def worst(statuses: Collection[str]) -> str:
    return next(status for status in (FAILED, UNSURE, PASSED) if status in statuses)


class Outcome(NamedTuple):
    """A pass rate, mean score or win rate that a claim is about."""

    whose: str  # empty, or like ' of "tuned"'
    draws: np.ndarray
    estimate: str


@dataclass(frozen=True, kw_only=True)
class Demands:
    """The options of `gate` that say what must hold."""

    pass_rate_above: float | None
    mean_score_above: float | None
    win_rate_above: float | None
    fpr_below: float | None
    fnr_below: float | None
    judge: str | None
    max_drop: float | None
    probability: float
    allow_uncorrected: bool
    max_missing: float
    system: str | None = None  # the one to test, of several in a run
    old_system: str | None = None  # the baseline, where it is one of them
    unsure: str = "fail"  # what becomes of a build on which there is not enough evidence

    def __post_init__(self) -> None:
        claimed = [name for name in CLAIM_BOUNDS if getattr(self, name) is not None]
        for name in claimed:
            require_between(name, getattr(self, name), *CLAIM_BOUNDS[name])
        require_between("probability", self.probability, 0.5, 0.999)
        require_choice("`unsure=`", self.unsure, ("fail", "pass"))
        require_between("max_missing", self.max_missing, 0, 1)
        if not isinstance(self.allow_uncorrected, bool):
            raise InputError(f"`allow_uncorrected=` must be True or False; it is {self.allow_uncorrected!r}.")
        if not claimed:
            raise InputError("There is no claim to test. Give one, such as `pass_rate_above=0.8` or `fpr_below=0.1`.")
        if self.system is not None and not self._outcome_bars and self.max_drop is None:
            raise InputError("`system=` picks whose outcome is tested, so it needs a claim such as `pass_rate_above=`.")
        if self.judge is not None and not self._error_bars:
            raise InputError("`judge=` picks whose error rates are tested, so it needs `fpr_below=` or `fnr_below=`.")

    @property
    def on_the_run_alone(self) -> bool:
        """Whether any claim can be tested without a baseline run."""
        return bool(self._outcome_bars or self._error_bars) or self.old_system is not None

    def of_run(self, fit: Fit) -> list[Claim]:
        """The claims that need no baseline run."""
        return [*self._of_outcome(fit), *self._against_old_system(fit), *self._of_errors(fit)]

    def against_baseline(self, both: Fit, difference: Difference, system: str | None = None) -> Claim:
        """The claim that the outcome has not dropped. `both` is the fit of this run together with the baseline."""
        if not both.kind.has_mean:
            Standings.of(both)  # which refuses categories, and says why
        drop = self._allowed_drop(both)
        is_by_the_fit = difference.basis in (Basis.FIT, Basis.RAW)
        figure = self._figure(both, "") if is_by_the_fit else f"true {both.kind.outcome}"
        than = "the baseline's" if system is None else f"the baseline's for {quote(system)}"
        text = f"the {figure} is at most {both.kind.show_drop(drop)} below {than}"
        estimate = both.kind.show_change(*astuple(next(iter(difference.intervals.values()))))
        is_measured = self._is_measured(both) if is_by_the_fit else difference.is_measured
        is_unsound = is_stopped(grounds_against_baseline(both, difference))
        claim = self._claim(text, difference.chance_of_at_least(-drop), estimate, is_measured, is_unsound)
        is_let_through = self.unsure == "pass" and claim.status == UNSURE and not is_unsound
        if is_let_through and (not is_measured or difference.chance_of_at_least(-drop) < 0.5):
            by_verdicts = difference.draws_among_the_judged[:, 0]
            if (chance := float((by_verdicts >= -drop).mean())) <= 1 - self.probability:
                text = text.replace(figure, f"uncorrected {both.kind.outcome}")
                return Claim(text, FAILED, chance, both.kind.show_change(*quantiles(by_verdicts, both.level)))
        return claim

    def of_calls(self, evidence: Evidence, whose: str) -> list[Claim]:
        """A failed claim if too many verdicts are missing, and else none.

        Calls seldom fail at random, so with many missing the rest cannot speak for the run.
        """
        shares = missing_shares(evidence)
        what = max(shares, key=lambda name: shares[name])
        if shares[what] <= self.max_missing:
            return []
        text = f"at most {percent(self.max_missing)} of {whose} {what} have no verdict"
        return [MissingVerdictsClaim(text, FAILED, probability=0, estimate=percent(shares[what]))]

    def chosen(self, systems: Sequence[str]) -> Sequence[str]:
        """The systems to test: the one that was named, or else all."""
        if self.system is None:
            return systems
        require_choice("system", self.system, systems)
        return [self.system]

    @property
    def _outcome_bars(self) -> dict[str, float]:
        return {name: getattr(self, name) for name in OUTCOME_CLAIMS if getattr(self, name) is not None}

    @property
    def _error_bars(self) -> dict[str, float]:
        bars = {"fpr": self.fpr_below, "fnr": self.fnr_below}
        return {measure: bar for measure, bar in bars.items() if bar is not None}

    def _of_outcome(self, fit: Fit) -> Iterator[Claim]:
        kind = fit.kind
        for name, bar in self._outcome_bars.items():
            if name != kind.claim:
                raise InputError(kind.why_not(name))
            if not kind.rated:  # a claim about a mean states its own direction
                fit.require_a_direction("A gate")
            for outcome in self._outcomes(fit):
                text = f"the {self._figure(fit, outcome.whose)} is above {kind.show_bar(bar)}"
                yield self._decided(fit, text, outcome.draws > bar, outcome.estimate)

    def _outcomes(self, fit: Fit) -> list[Outcome]:
        """The run's one outcome, or that of each chosen system."""
        if self.system is None and not has_rivals(fit.tally):
            whose = f" of {quote(on_side(fit, 'a'))}" if fit.kind.paired else ""
            if not self.tests_the_raw_figure(fit):
                return [_outcome(fit, whose, true_draws(fit))]
            if fit.tally.answered.all() and LOST not in fit.tally.items:
                return [Outcome(whose, raw_draws(fit), fit.kind.show_range(*astuple(raw_rate(fit))))]
            shift = shift_by_the_unjudged(fit, True, np.random.default_rng(fit.options.seed), DRAWS)
            return [_outcome(fit, whose, raw_draws(fit) + shift)]
        draws = self._by_system(fit, Standings.of(fit).column)
        if self.system is None and fit.kind.paired:
            raise InputError(f"Say whose win rate is to be tested, as with {option('system', draws.columns[0])}.")
        return [_outcome(fit, f" of {quote(name)}", draws[name].to_numpy()) for name in self.chosen(list(draws))]

    def _by_system(self, fit: Fit, column: str) -> pd.DataFrame:
        if not self.tests_the_raw_figure(fit):
            return Standings(fit, column).draws
        draws = Standings(fit, column, raw=True).draws
        return draws + _shifts_by_the_unjudged(fit, column, list(draws), len(draws))

    def tests_the_raw_figure(self, fit: Fit) -> bool:
        """Where there is no other, and in place of one from the votes alone if that is allowed or they are copies."""
        is_allowed = self.allow_uncorrected or self.unsure == "pass"
        return not fit.corrected or (fit.from_votes_alone and (is_allowed or unmeasured(fit)))

    def _figure(self, fit: Fit, whose: str) -> str:
        if unmeasured(fit) or self.tests_the_raw_figure(fit):
            return f"uncorrected {fit.kind.outcome}{whose}"
        return f"true {fit.kind.outcome}{whose}" + (
            ", as estimated from the votes alone," if fit.from_votes_alone else ""
        )

    def _against_old_system(self, fit: Fit) -> Iterator[Claim]:
        old = self.old_system
        if old is None:
            return
        systems = systems_of(fit)
        names = systems.names if systems else []
        if old not in names:
            nor_a_system = f", nor one of this run's systems: {listing(names, 10)}" if names else ""
            raise InputError(f"The baseline {quote(old)} is no file{nor_a_system}. Check its name.")
        draws = self._by_system(fit, "system")
        for name in self.chosen([name for name in names if name != old]):
            change = (draws[name] - draws[old]).to_numpy()
            yield self._no_worse(fit, change, whose=f" of {quote(name)}", than=f"that of {quote(old)}")

    def _no_worse(self, fit: Fit, change: np.ndarray, whose: str, than: str) -> Claim:
        kind, drop = fit.kind, self._allowed_drop(fit)
        text = f"the {self._figure(fit, whose)} is at most {kind.show_drop(drop)} below {than}"
        return self._decided(fit, text, change >= -drop, kind.show_change(*quantiles(change, fit.level)))

    def _allowed_drop(self, fit: Fit) -> float:
        fit.require_a_direction("A gate")
        require_between("max_drop", self.max_drop or 0, 0, fit.kind.largest_drop)
        return self.max_drop or 0

    def _of_errors(self, fit: Fit) -> Iterator[Claim]:
        judges = fit.tally.judges.index
        for measure, bar in self._error_bars.items():
            _require_error_rates(fit, measure)
            if self.judge is not None:
                require_choice("judge", self.judge, judges)
            for name, draws in zip(judges, error_draws(fit.estimates, measure).T, strict=True):
                if self.judge not in (None, name):
                    continue
                text = f"the {MEASURES[measure]} of {quote(name)} is below {percent(bar)}"
                if fit.corrected and not (fit.from_votes_alone and unmeasured(fit)):
                    yield self._decided(fit, text, draws < bar, percent_range(*quantiles(draws, fit.level)))
                else:
                    yield Claim(text, UNSURE, probability=None, estimate="unknown")

    def _decided(self, fit: Fit, text: str, holds: np.ndarray, estimate: str) -> Claim:
        """The claim with its status, from whether it `holds` in each draw."""
        return self._claim(text, float(np.mean(holds)), estimate, self._is_measured(fit), is_stopped(grounds_of(fit)))

    def _is_measured(self, fit: Fit) -> bool:
        return not unmeasured(fit) and not self.tests_the_raw_figure(fit)

    def _claim(self, text: str, probability: float, estimate: str, is_measured: bool, is_unsound: bool) -> Claim:
        """Where what is unsure gets through, a raw figure that surely falls short must not."""
        may_pass = is_measured or self.allow_uncorrected
        status = UNSURE
        if probability >= self.probability and may_pass and not is_unsound:
            status = PASSED
        elif probability <= 1 - self.probability and (may_pass or self.unsure == "pass") and not is_unsound:
            status = FAILED
        return Claim(text, status, probability, estimate)


def grounds_against_baseline(both: Fit, difference: Difference) -> list[Ground]:
    if difference.basis in (Basis.FIT, Basis.RAW):
        return [*grounds_of(both), *difference.grounds_of_any_basis]
    return difference.grounds


def missing_shares(evidence: Evidence) -> dict[str, float]:
    """The share without a verdict among the calls, the items and each system's items, by their name in a sentence."""
    tally = evidence.tally
    calls = count_calls(evidence)
    shares = {"calls": calls.missing / calls.total, "items": float(np.mean(~tally.answered))}
    if LOST in tally.items:
        shares["outputs"] = float(tally.items[LOST].max())
    for system in tally.systems:
        shares[f"items of {quote(system)}"] = float(np.mean(~tally.of_system(system).answered))
    return shares


def _outcome(fit: Fit, whose: str, draws: np.ndarray) -> Outcome:
    return Outcome(whose, draws, fit.kind.show_range(*quantiles(draws, fit.level)))


def _shifts_by_the_unjudged(fit: Fit, column: str, names: list[str], draws: int) -> pd.DataFrame:
    """Draws x names. In pairs, the items of a system are those that have it on either side."""
    rng = np.random.default_rng(fit.options.seed)
    sides = fit.tally.items.filter([column] if column in fit.tally.items else SIDES).astype(str)
    return pd.DataFrame(
        {name: shift_by_the_unjudged(fit, sides.eq(name).any(axis="columns").to_numpy(), rng, draws) for name in names}
    )


def _require_error_rates(fit: Fit, measure: str) -> None:
    if fit.borrows_errors:
        raise InputError(
            f"`{measure}_below=` would test the calibration's old error rates, and not this run's. Label some of "
            "its items that the judge was not made from or measured on, and pass them as `gold=`."
        )
    if not fit.kind.binary:
        raise InputError(f"`{measure}_below=` is for yes and no. Cut the scale in two with `threshold=`.")
    if fit.found("usual_cut"):
        raise InputError(f"`{measure}_below=` needs the score from which the judge passes. Give `threshold=`.")
