"""What a gate demands, and whether a fit bears it out."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np

from llm_judge_lsm.core.fit import Evidence, Fit
from llm_judge_lsm.core.require import require_between, require_choice
from llm_judge_lsm.core.words import listing, option, percent, percent_range, quote
from llm_judge_lsm.errors import InputError

from .checks import PICKED
from .intervals import quantiles, remembered
from .measures import MEASURES, error_draws
from .rates import count_calls, raw_change, raw_draws, raw_rate, true_draws
from .systems import Standings, has_rivals, on_side, systems_of

PASSED, FAILED, UNSURE = "passed", "failed", "not enough evidence"
MAX_MISSING, NO_VERDICT = 0.2, "have no verdict"
OUTCOME_CLAIMS = ("pass_rate_above", "mean_score_above", "win_rate_above")
THIS_RUN, BASELINE = "this run", "baseline"


@dataclass(frozen=True)
class Claim:
    text: str
    status: str
    probability: float | None  # None where nothing is known
    estimate: str

    @property
    def counted(self) -> bool:
        """Whether it is about the failed calls, of which there is no doubt."""
        return self.text.endswith(NO_VERDICT)


def worst(statuses: Collection[str]) -> str:
    return next(status for status in (FAILED, UNSURE, PASSED) if status in statuses)


@dataclass(frozen=True)
class Demands:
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
        bounds = dict.fromkeys(("pass_rate_above", "win_rate_above", "fpr_below", "fnr_below"), (0.0, 1.0))
        bounds |= {"max_drop": (0, np.inf), "mean_score_above": (-np.inf, np.inf)}
        given = [name for name in bounds if getattr(self, name) is not None]
        for name in given:
            require_between(name, getattr(self, name), *bounds[name])
        require_between("probability", self.probability, 0.5, 0.999)
        require_between("max_missing", self.max_missing, 0, 1)
        if not isinstance(self.allow_uncorrected, bool):
            raise InputError(f"`allow_uncorrected=` must be True or False; it is {self.allow_uncorrected!r}.")
        if not given:
            raise InputError("There is no claim to test. Give one, such as `pass_rate_above=0.8` or `fpr_below=0.1`.")
        if self.system is not None and not self._bars and self.max_drop is None:
            raise InputError("`system=` picks whose outcome is tested, so it needs a claim such as `pass_rate_above=`.")
        if self.judge is not None and (self.fpr_below, self.fnr_below) == (None, None):
            raise InputError("`judge=` picks whose error rates are tested, so it needs `fpr_below=` or `fnr_below=`.")

    @property
    def on_the_run_alone(self) -> bool:
        return bool(self._bars) or {self.fpr_below, self.fnr_below, self.old_system} != {None}

    @property
    def _bars(self) -> dict[str, float]:
        return {name: bar for name in OUTCOME_CLAIMS if (bar := getattr(self, name)) is not None}

    def of_run(self, fit: Fit) -> list[Claim]:
        return [*self._of_outcome(fit), *self._against_old_system(fit), *self._of_errors(fit)]

    def of_calls(self, found: Evidence, whose: str) -> list[Claim]:
        """Calls seldom fail at random, so with many missing the rest cannot speak for the run."""
        what, share = max(missing_shares(found).items(), key=lambda pair: pair[1])
        text = f"at most {percent(self.max_missing)} of {whose} {what} {NO_VERDICT}"
        return [Claim(text, FAILED, 0, percent(share))] * (share > self.max_missing)

    def against_baseline(self, both: Fit, system: str | None = None) -> Claim:
        if both.corrected or not both.tally.kind.has_mean:
            draws = Standings(both).draws
            change = (draws[THIS_RUN] - draws[BASELINE]).to_numpy()
        else:
            change = raw_change(both, THIS_RUN, BASELINE)
        return self._no_worse(both, change, "", f"the baseline's{f' for {quote(system)}' * (system is not None)}")

    def _against_old_system(self, fit: Fit) -> Iterator[Claim]:
        if (old := self.old_system) is None:
            return
        if old not in (names := own.names if (own := systems_of(fit)) else []):
            others = f", nor one of this run's systems: {listing(names, 10)}" * bool(names)
            raise InputError(f"The baseline {quote(old)} is no file{others}. Check its name.")
        draws = Standings(fit, "system").draws
        for name in self.chosen([name for name in names if name != old]):
            yield self._no_worse(
                fit, (draws[name] - draws[old]).to_numpy(), f" of {quote(name)}", f"that of {quote(old)}"
            )

    def _no_worse(self, fit: Fit, change: np.ndarray, whose: str, than: str) -> Claim:
        _require_a_direction(fit)
        kind, drop = fit.kind, self.max_drop or 0
        require_between("max_drop", drop, 0, kind.largest_drop)
        text = f"the {_basis(fit)} {kind.outcome}{whose} is at most {kind.show_drop(drop)} below {than}"
        return self._decided(fit, text, change >= -drop, kind.show_change(*quantiles(change, fit.level)))

    def chosen(self, systems: Sequence[str]) -> Sequence[str]:
        if self.system is None:
            return systems
        require_choice("system", self.system, systems)
        return [self.system]

    def _of_outcome(self, fit: Fit) -> Iterator[Claim]:
        kind = fit.kind
        for name, bar in self._bars.items():
            if name != kind.claim:
                raise InputError(kind.why_not(name))
            if not kind.rated:  # a claim about a mean states its own direction
                _require_a_direction(fit)
            for whose, (draws, ends) in self._outcomes(fit).items():
                text = f"the {_basis(fit)} {kind.outcome}{whose} is above {kind.show_bar(bar)}"
                yield self._decided(fit, text, draws > bar, kind.show_range(*ends))

    def _outcomes(self, fit: Fit) -> dict[str, tuple[np.ndarray, Any]]:
        """Draws and interval, by whose they are."""
        if self.system is None and not has_rivals(fit.tally):
            draws = true_draws(fit) if fit.corrected else raw_draws(fit)
            whose = f" of {quote(on_side(fit, 'a'))}" * fit.kind.paired
            return {whose: (draws, quantiles(draws, fit.level) if fit.corrected else astuple(raw_rate(fit)))}
        each = Standings(fit, Standings.of(fit).column).draws
        if self.system is None and fit.kind.paired:
            raise InputError(f"Say whose win rate is to be tested, as with {option('system', each.columns[0])}.")
        chosen = {name: each[name].to_numpy() for name in self.chosen(list(each))}
        return {f" of {quote(name)}": (draws, quantiles(draws, fit.level)) for name, draws in chosen.items()}

    def _of_errors(self, fit: Fit) -> Iterator[Claim]:
        for measure, bar in {"fpr": self.fpr_below, "fnr": self.fnr_below}.items():
            if bar is None:
                continue
            if fit.method == "calibrated":
                raise InputError(
                    f"`{measure}_below=` would test the calibration's old error rates, and not this run's. Gate the "
                    "labelled verdicts themselves, with no calibration."
                )
            if not fit.kind.binary:
                raise InputError(f"`{measure}_below=` is for yes and no. Cut the scale in two with `threshold=`.")
            if fit.found("usual_cut"):
                raise InputError(f"`{measure}_below=` needs the score from which the judge passes. Give `threshold=`.")
            if self.judge is not None:
                require_choice("judge", self.judge, fit.tally.judges.index)
            for name, draws in zip(fit.tally.judges.index, error_draws(fit.estimates, measure).T, strict=True):
                if self.judge in (None, name):
                    text = f"the {MEASURES[measure]} of {quote(name)} is below {percent(bar)}"
                    unknown, estimate = (
                        Claim(text, UNSURE, None, "unknown"),
                        percent_range(*quantiles(draws, fit.level)),
                    )
                    yield self._decided(fit, text, draws < bar, estimate) if fit.corrected else unknown

    def _decided(self, fit: Fit, text: str, holds: np.ndarray, estimate: str) -> Claim:
        """An uncorrected figure, gold that was picked, or a calibration that no longer fits is no evidence."""
        p, needed = float(np.mean(holds)), self.probability
        baseless = fit.found("drift") or fit.found(PICKED) or (unmeasured(fit) and not self.allow_uncorrected)
        unsure = baseless or 1 - needed < p < needed
        return Claim(text, UNSURE if unsure else PASSED if p >= needed else FAILED, p, estimate)


@remembered
def unmeasured(fit: Fit) -> bool:
    """Whether, by whatever method, some run rests only on judges whose errors nothing has measured."""
    if fit.method == "calibrated" or not fit.corrected:
        return not fit.corrected
    run = fit.tally.items.reindex(columns=["run"])["run"]
    sides = [np.flatnonzero(run == name) for name in (THIS_RUN, BASELINE)]
    parts = [fit.tally.take(rows) for rows in sides] if all(map(len, sides)) else [fit.tally]
    known = np.any([part.n.any(axis=0) & part.identified for part in parts], axis=0)
    return not all(part.n[:, known].any() for part in parts)


def missing_shares(found: Evidence) -> dict[str, float]:
    counted = count_calls(found)
    parts = {"items": found.tally} | {
        f"items of {quote(own)}": found.tally.of_system(own) for own in found.tally.systems
    }
    unjudged = {name: float(np.mean(~part.answered)) for name, part in parts.items()}
    return {"calls": counted.missing / counted.total} | unjudged


def _require_a_direction(fit: Fit) -> None:
    for finding in fit.findings:
        if finding.code == "fault_is_positive":
            raise InputError(f"A gate must know what passes. {finding.text}")


def _basis(fit: Fit) -> str:
    return "uncorrected" if unmeasured(fit) else "true"
