"""`gate`: fail a build unless a claim holds with a given probability."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import numpy as np

from ._compare import outcomes
from ._fit import announced
from ._layout import as_markdown, bullets, paragraphs, wrap
from ._runs import Runs
from ._words import chance, figure, percent, quote, require_choice, signed, span
from .errors import InputError
from .results import sentences
from .results.interval import quantiles
from .results.measures import MEASURES, measured
from .results.result import Result

PASSED, FAILED, UNSURE = "passed", "failed", "not enough evidence"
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
            "\n".join(f"- Warning: {as_markdown(warning)}" for warning in self.result.warnings),
        )

    def to_dict(self) -> dict[str, Any]:
        claims = list(map(asdict, self.claims))
        return {
            "status": self.status,
            "probability": self.probability,
            "claims": claims,
            "warnings": self.result.warnings,
        }

    def __bool__(self) -> bool:
        return self.status == PASSED

    def __repr__(self) -> str:
        lines = [
            f"{own.status.capitalize()}: {own.text}. It is {own.estimate}, and the chance {chance(own.probability)}."
            for own in self.claims
        ]
        return paragraphs(
            bullets(f"Gate: {self.status}", lines),
            ADVICE * (self.status == UNSURE),
            wrap(self._scope),
            bullets("Warnings", self.result.warnings),
        )

    @property
    def _scope(self) -> str:
        return f"A claim needs a chance of {100 * self.probability:g}%. {sentences.scope(self.result)}"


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
    runs = Runs({"this run": run} | ({} if baseline is None else {"baseline": baseline}), options, baseline is not None)
    result = announced(runs.together)
    binary = result.scale == "binary"
    for scale, bar, what in (("binary", pass_rate_above, "a pass rate"), ("ordinal", mean_score_above, "a mean score")):
        if bar is not None:
            result._require_scale(scale, what)
    if binary:
        _require_between("max_drop", max_drop, 0, 1)
    if judge is not None:
        require_choice("judge", judge, result.judges.index)
    outcome = "the true pass rate" if binary else "the true mean score"

    def claims() -> Iterator[tuple[str, np.ndarray, str]]:
        by_run = None if baseline is None else outcomes(runs)
        own = result._estimates.shares @ result._tally.coding.scores if by_run is None else by_run["this run"]
        if (bar := pass_rate_above if binary else mean_score_above) is not None:
            estimate = (span if binary else figure)(*quantiles(own, result.level))
            yield f"{outcome} is above {percent(bar) if binary else bar}", own > bar, estimate
        for measure, bar in (("fpr", fpr_below), ("fnr", fnr_below)):
            if bar is not None:
                yield from _error_claims(result, measure, bar, judge)
        if by_run is not None and max_drop is not None:
            change, drop = own - by_run["baseline"], f"{100 * max_drop:g} points" if binary else f"{max_drop:g}"
            text = f"{outcome} is at most {drop} below the baseline's"
            yield text, change >= -max_drop, partial(signed, as_points=binary)(*quantiles(change, result.level))

    found = [(text, float(np.mean(holds)), estimate) for text, holds, estimate in claims()]
    return Gate([Claim(text, _status(p, probability), p, estimate) for text, p, estimate in found], probability, result)


def _error_claims(result: Result, measure: str, bar: float, judge: str | None) -> Iterator[tuple[str, np.ndarray, str]]:
    for name, draws in zip(result.judges.index, measured(result._estimates, measure).T, strict=True):
        if judge in (None, name):
            text = f"the {MEASURES[measure]} of {quote(name)} is below {percent(bar)}"
            yield text, draws < bar, span(*quantiles(draws, result.level))


def _status(chance_it_holds: float, needed: float) -> str:
    return PASSED if chance_it_holds >= needed else FAILED if chance_it_holds <= 1 - needed else UNSURE


def _require_between(option: str, value: object, low: float, high: float) -> None:
    if value is not None and not (isinstance(value, int | float) and low <= value <= high):
        raise InputError(f"`{option}=` must lie between {low:g} and {high:g}; it is {value!r}.")
