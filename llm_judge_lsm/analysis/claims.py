"""What a gate demands, and whether a fit bears it out."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import astuple, dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from llm_judge_lsm.core.doubts import Way
from llm_judge_lsm.core.fit import Evidence, Fit
from llm_judge_lsm.core.require import require_between, require_choice
from llm_judge_lsm.core.words import listing, option, percent, percent_range, quote
from llm_judge_lsm.errors import InputError

from .gold_checks import PICKED
from .intervals import quantiles, remembered
from .measures import MEASURES, error_draws
from .rates import count_calls, raw_change, raw_draws, raw_rate, true_draws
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

    def __post_init__(self) -> None:
        claimed = [name for name in CLAIM_BOUNDS if getattr(self, name) is not None]
        for name in claimed:
            require_between(name, getattr(self, name), *CLAIM_BOUNDS[name])
        require_between("probability", self.probability, 0.5, 0.999)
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

    def against_baseline(self, both: Fit, system: str | None = None) -> Claim:
        """The claim that the outcome has not dropped, in a fit of this run together with the baseline."""
        if both.corrected or not both.kind.has_mean:  # Standings refuses categories, and says why
            draws = Standings(both).draws
            change = (draws[THIS_RUN] - draws[BASELINE]).to_numpy()
        else:
            change = raw_change(both, THIS_RUN, BASELINE)
        than = "the baseline's" if system is None else f"the baseline's for {quote(system)}"
        return self._no_worse(both, change, whose="", than=than)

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
                _require_a_direction(fit)
            for outcome in self._outcomes(fit):
                text = f"the {_true_or_uncorrected(fit)} {kind.outcome}{outcome.whose} is above {kind.show_bar(bar)}"
                yield self._decided(fit, text, outcome.draws > bar, outcome.estimate)

    def _outcomes(self, fit: Fit) -> list[Outcome]:
        """The run's one outcome, or that of each chosen system."""
        if self.system is None and not has_rivals(fit.tally):
            whose = f" of {quote(on_side(fit, 'a'))}" if fit.kind.paired else ""
            if fit.corrected:
                return [_outcome(fit, whose, true_draws(fit))]
            return [Outcome(whose, raw_draws(fit), fit.kind.show_range(*astuple(raw_rate(fit))))]
        draws = Standings(fit, Standings.of(fit).column).draws
        if self.system is None and fit.kind.paired:
            raise InputError(f"Say whose win rate is to be tested, as with {option('system', draws.columns[0])}.")
        return [_outcome(fit, f" of {quote(name)}", draws[name].to_numpy()) for name in self.chosen(list(draws))]

    def _against_old_system(self, fit: Fit) -> Iterator[Claim]:
        old = self.old_system
        if old is None:
            return
        systems = systems_of(fit)
        names = systems.names if systems else []
        if old not in names:
            nor_a_system = f", nor one of this run's systems: {listing(names, 10)}" if names else ""
            raise InputError(f"The baseline {quote(old)} is no file{nor_a_system}. Check its name.")
        draws = Standings(fit, "system").draws
        for name in self.chosen([name for name in names if name != old]):
            change = (draws[name] - draws[old]).to_numpy()
            yield self._no_worse(fit, change, whose=f" of {quote(name)}", than=f"that of {quote(old)}")

    def _no_worse(self, fit: Fit, change: np.ndarray, whose: str, than: str) -> Claim:
        _require_a_direction(fit)
        kind = fit.kind
        drop = self.max_drop or 0
        require_between("max_drop", drop, 0, kind.largest_drop)
        text = f"the {_true_or_uncorrected(fit)} {kind.outcome}{whose} is at most {kind.show_drop(drop)} below {than}"
        return self._decided(fit, text, change >= -drop, kind.show_change(*quantiles(change, fit.level)))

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
                if fit.corrected:
                    yield self._decided(fit, text, draws < bar, percent_range(*quantiles(draws, fit.level)))
                else:
                    yield Claim(text, UNSURE, probability=None, estimate="unknown")

    def _decided(self, fit: Fit, text: str, holds: np.ndarray, estimate: str) -> Claim:
        """The claim with its status, from whether it `holds` in each draw."""
        probability = float(np.mean(holds))
        if self._is_no_evidence(fit) or 1 - self.probability < probability < self.probability:
            status = UNSURE
        elif probability >= self.probability:
            status = PASSED
        else:
            status = FAILED
        return Claim(text, status, probability, estimate)

    def _is_no_evidence(self, fit: Fit) -> bool:
        """Whether it rests on a calibration that no longer fits, on gold that was picked, or on unmeasured judges."""
        return fit.found("drift") or fit.found(PICKED) or (unmeasured(fit) and not self.allow_uncorrected)


@remembered
def unmeasured(fit: Fit) -> bool:
    """Whether, by whatever method, some run rests only on judges whose errors nothing has measured."""
    if not fit.corrected:
        return True
    if fit.method == "calibrated":
        return False
    run_of_item = fit.tally.items.reindex(columns=["run"])["run"]
    rows_by_run = [np.flatnonzero(run_of_item == name) for name in (THIS_RUN, BASELINE)]
    runs = [fit.tally.take(rows) for rows in rows_by_run] if all(map(len, rows_by_run)) else [fit.tally]
    is_measured = np.any([run.n.any(axis=0) & run.identified for run in runs], axis=0)
    return not all(run.n[:, is_measured].any() for run in runs)


def missing_shares(evidence: Evidence) -> dict[str, float]:
    """The share without a verdict among the calls, the items and each system's items, by their name in a sentence."""
    tally = evidence.tally
    calls = count_calls(evidence)
    shares = {"calls": calls.missing / calls.total, "items": float(np.mean(~tally.answered))}
    for system in tally.systems:
        shares[f"items of {quote(system)}"] = float(np.mean(~tally.of_system(system).answered))
    return shares


def _outcome(fit: Fit, whose: str, draws: np.ndarray) -> Outcome:
    return Outcome(whose, draws, fit.kind.show_range(*quantiles(draws, fit.level)))


def _true_or_uncorrected(fit: Fit) -> str:
    return "uncorrected" if unmeasured(fit) else "true"


def _require_a_direction(fit: Fit) -> None:
    for finding in fit.findings:
        if finding.code == "fault_is_positive":
            raise InputError(f"A gate must know what passes. {finding.text}")


def _require_error_rates(fit: Fit, measure: str) -> None:
    if fit.method == "calibrated":
        raise InputError(
            f"`{measure}_below=` would test the calibration's old error rates, and not this run's. Gate the "
            "labelled verdicts themselves, with no calibration."
        )
    if not fit.kind.binary:
        raise InputError(f"`{measure}_below=` is for yes and no. Cut the scale in two with `threshold=`.")
    if fit.found("usual_cut"):
        raise InputError(f"`{measure}_below=` needs the score from which the judge passes. Give `threshold=`.")
