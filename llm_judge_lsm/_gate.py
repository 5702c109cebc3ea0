"""`gate`: fail a build unless a claim holds with a given probability."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from numbers import Real
from typing import Any

import numpy as np

from ._compare import outcomes
from ._fit import announced
from ._layout import as_markdown, bullets, paragraphs, wrap
from ._runs import Runs
from ._words import chance, figure, percent, quote, require_choice, signed, span
from .errors import InputError
from .methods.calibrated import has_drifted
from .results import sentences
from .results.interval import quantiles
from .results.measures import MEASURES, measured
from .results.result import Result

PASSED, FAILED, UNSURE = "passed", "failed", "not enough evidence"
Test = tuple[str, np.ndarray, str]  # a claim, whether it holds in each draw, and the estimate
ADVICE = "More gold labels or more items would settle it; `judge-lsm plan` says which."


@dataclass(frozen=True)
class Claim:
    text: str
    status: str
    probability: float
    estimate: str


@dataclass(frozen=True, eq=False, repr=False)
class Gate:
    """True only if every claim passed."""

    claims: list[Claim]
    probability: float
    result: Result
    warnings: list[str]
    _scope: str

    @property
    def status(self) -> str:
        """Either "passed", "failed" if a claim is as surely false, or else "not enough evidence"."""
        return next(status for status in (FAILED, UNSURE, PASSED) if any(own.status == status for own in self.claims))

    def require(self) -> None:
        """For pytest: raise an AssertionError, with the reasons, unless the gate passed."""
        __tracebackhide__ = True
        if not self:
            raise AssertionError(str(self))

    def to_markdown(self) -> str:
        rows = [[own.text, own.status, own.estimate, chance(own.probability)] for own in self.claims]
        table = [
            f"| {' | '.join(map(as_markdown, row))} |" for row in [["Claim", "Status", "Estimate", "Chance"], *rows]
        ]
        return paragraphs(
            f"### Judge gate: {self.status}",
            "\n".join([table[0], "|---|---|---|---|", *table[1:]]),
            as_markdown(self._scope),
            ADVICE * (self.status == UNSURE),
            "\n".join(f"- Warning: {as_markdown(warning)}" for warning in self.warnings),
        )

    def to_dict(self) -> dict[str, Any]:
        claims = list(map(asdict, self.claims))
        return {
            "status": self.status,
            "probability": self.probability,
            "claims": claims,
            "warnings": self.warnings,
        }

    def __bool__(self) -> bool:
        return self.status == PASSED

    def __repr__(self) -> str:
        lines = [
            f"{own.status.capitalize()}: the chance that {own.text} is {chance(own.probability)}. "
            f"The estimate is {own.estimate}."
            for own in self.claims
        ]
        return paragraphs(
            bullets(f"Gate: {self.status}", lines),
            ADVICE * (self.status == UNSURE),
            wrap(self._scope),
            bullets("Warnings", self.warnings),
        )


def gate(
    run: Any,
    *,
    pass_rate_above: float | None = None,
    mean_score_above: float | None = None,
    fpr_below: float | None = None,
    fnr_below: float | None = None,
    judge: str | None = None,
    baseline: Any = None,
    max_drop: float | None = None,
    probability: float = 0.95,
    **options: Any,
) -> Gate:
    """Test claims about a result, a saved result or verdicts. `options` are those of `fit`.

    pass_rate_above, mean_score_above: about the truth, not the raw verdicts.
    fpr_below, fnr_below: about every judge, or the one named in `judge`.
    baseline, max_drop: this run's true pass rate (or mean score) is below that run's by at most so much.
    probability: how sure each claim must be.
    """
    shares = {"pass_rate_above": pass_rate_above, "fpr_below": fpr_below, "fnr_below": fnr_below}
    for name, value in shares.items():
        _require_between(name, value, 0, 1)
    _require_between("probability", probability, 0.5, 0.999)
    _require_between("max_drop", max_drop, 0, np.inf)
    _require_between("mean_score_above", mean_score_above, -np.inf, np.inf)
    if (baseline is None) != (max_drop is None):
        raise InputError("`baseline=` and `max_drop=` go together, as in a drop of at most 0.02 from that run.")
    if {*shares.values(), mean_score_above, max_drop} == {None}:
        raise InputError("There is no claim to test. Give one, such as `pass_rate_above=0.8` or `fpr_below=0.1`.")
    if judge is not None and (fpr_below, fnr_below) == (None, None):
        raise InputError("`judge=` picks whose error rates are tested, so it needs `fpr_below=` or `fnr_below=`.")
    runs = Runs({"this run": run} | ({} if baseline is None else {"baseline": baseline}), options, baseline is not None)
    tests: list[tuple[Result, Test]] = []
    if {*shares.values(), mean_score_above} != {None}:
        result = announced(runs.alone("this run"))
        tests += [(result, test) for test in _outcome_claims(result, pass_rate_above, mean_score_above)]
        tests += [(result, test) for test in _error_claims(result, {"fpr": fpr_below, "fnr": fnr_below}, judge)]
    if max_drop is not None:
        tests.append((announced(runs.together), _baseline_claim(runs, max_drop)))
    claims = [_decided(*test, probability, drifted=has_drifted(own._estimates)) for own, test in tests]
    warnings = list(dict.fromkeys(warning for own, _ in tests for warning in own.warnings))
    scope = f"A claim needs a chance of {100 * probability:g}%. {sentences.scope(tests[0][0])}"
    return Gate(claims, probability, tests[0][0], warnings, scope if baseline is None else f"{scope} {runs.overlap}")


def _outcome_claims(result: Result, pass_rate: float | None, mean_score: float | None) -> Iterator[Test]:
    draws = result._estimates.shares @ result._tally.coding.scores
    if pass_rate is not None and result.scale == "binary":
        yield f"the true pass rate is above {percent(pass_rate)}", draws > pass_rate, str(result.prevalence)
    elif pass_rate is not None:
        raise InputError("A scale has no pass rate. Use `mean_score_above=`, or cut it in two with `threshold=`.")
    if mean_score is not None and result.scale == "ordinal":
        yield (
            f"the true mean score is above {mean_score:g}",
            draws > mean_score,
            figure(*quantiles(draws, result.level)),
        )
    elif mean_score is not None:
        raise InputError('Only ratings have a mean score. Read them with `scale="ordinal"`, or use `pass_rate_above=`.')


def _error_claims(result: Result, bars: dict[str, float | None], judge: str | None) -> Iterator[Test]:
    for measure, bar in bars.items():
        if bar is None:
            continue
        if result.method == "calibrated" or result.scale != "binary":
            raise InputError(f"`{measure}_below=` needs yes and no, fitted anew: a calibration's error rates are old.")
        if judge is not None:
            require_choice("judge", judge, result.judges.index)
        for name, draws in zip(result.judges.index, measured(result._estimates, measure).T, strict=True):
            if judge in (None, name):
                text = f"the {MEASURES[measure]} of {quote(name)} is below {percent(bar)}"
                yield text, draws < bar, span(*quantiles(draws, result.level))


def _baseline_claim(runs: Runs, max_drop: float) -> Test:
    draws, binary = outcomes(runs), runs.together.scale == "binary"
    _require_between("max_drop", max_drop, 0, 1 if binary else np.inf)
    change = (draws["this run"] - draws["baseline"]).to_numpy()
    value, low, high = quantiles(change, runs.together.level)
    claim = f"pass rate is at most {100 * max_drop:g} points" if binary else f"mean score is at most {max_drop:g}"
    return f"the true {claim} below the baseline's", change >= -max_drop, signed(value, low, high, binary)


def _decided(text: str, holds: np.ndarray, estimate: str, needed: float, drifted: bool) -> Claim:
    """A calibration that no longer fits is no evidence either way."""
    p = float(np.mean(holds))
    return Claim(text, UNSURE if drifted or 1 - needed < p < needed else PASSED if p >= needed else FAILED, p, estimate)


def _require_between(option: str, value: Any, low: float, high: float) -> None:
    if (value is not None or option == "probability") and not (isinstance(value, Real) and low <= float(value) <= high):
        raise InputError(f"`{option}=` must lie between {low:g} and {high:g}; it is {value!r}.")
