"""`gate`: fail a build unless a claim holds with a given probability."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any

from llm_judge_lsm.analysis.claims import BASELINE, MAX_MISSING, PASSED, THIS_RUN, Claim, Demands, worst
from llm_judge_lsm.analysis.systems import has_rivals
from llm_judge_lsm.core.findings import warnings_in
from llm_judge_lsm.core.fit import Evidence, Fit, Unanswered
from llm_judge_lsm.core.words import listing, quote
from llm_judge_lsm.display.exports import raw_values
from llm_judge_lsm.display.text import sentences
from llm_judge_lsm.display.text.criteria_table import by_criterion
from llm_judge_lsm.display.text.rulings import Ruling, advice_on
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.reading.files.paths import names_a_file

from .result import Result, announce
from .runs import Runs, runs_by_criterion

HOW_READ = ("read_as", "failed_calls", "unread_column")


@dataclass(frozen=True, eq=False, repr=False)
class Gate:
    """True only if every claim passed. With several criteria, `result` is that of the one that did worst."""

    claims: list[Claim]
    probability: float
    result: Result
    warnings: list[str]
    _ruling: Ruling
    _run: Evidence  # without any baseline
    criteria: dict[str, "Gate"] = field(default_factory=dict)  # where there are several

    @property
    def status(self) -> str:
        """Either "passed", "failed" if a claim is as surely false, or else "not enough evidence"."""
        return worst([claim.status for claim in self.claims])

    def require(self) -> None:
        """For pytest: raise an AssertionError, with the reasons, unless the gate passed."""
        __tracebackhide__ = True
        if not self:
            raise AssertionError(str(self))

    def to_markdown(self) -> str:
        return self._ruling.markdown()

    def to_dict(self) -> dict[str, Any]:
        found = {"status": self.status, "probability": self.probability, "claims": list(map(asdict, self.claims))}
        each = [{"criterion": name, **own.to_dict()} for name, own in self.criteria.items()]
        about = {"criteria": each} if each else raw_values(self._run, self.result.level)
        return found | {"warnings": self.warnings} | about

    def __bool__(self) -> bool:
        return self.status == PASSED

    def __repr__(self) -> str:
        return self._ruling.text()


def gate(
    run: Any,
    *,
    pass_rate_above: float | None = None,
    mean_score_above: float | None = None,
    win_rate_above: float | None = None,
    fpr_below: float | None = None,
    fnr_below: float | None = None,
    judge: str | None = None,
    system: str | None = None,
    baseline: Any = None,
    max_drop: float | None = None,
    probability: float = 0.95,
    allow_uncorrected: bool = False,
    max_missing: float = MAX_MISSING,
    **options: Any,
) -> Gate:
    """Test claims about a result, a saved result or verdicts, on each criterion. `options` are those of `fit`.

    pass_rate_above, mean_score_above, win_rate_above: about the truth, of every system or the one named in `system`.
    fpr_below, fnr_below: about every judge, or the one named in `judge`.
    baseline, max_drop: the same is below the baseline's by at most so much. That is a run, or a system of this one.
    probability: how sure each claim must be.
    allow_uncorrected: where the judge's errors are unknown, test the raw figure instead of never passing.
    max_missing: the share of calls that may have failed, and of items that may have no verdict.
    """
    if (baseline is None) != (max_drop is None):
        raise InputError("`baseline=` and `max_drop=` go together, as in a drop of at most 0.02 from that run.")
    old_system = baseline if isinstance(baseline, str) and not names_a_file(baseline) else None
    baseline = None if old_system is not None else baseline
    demands = Demands(
        pass_rate_above,
        mean_score_above,
        win_rate_above,
        fpr_below,
        fnr_below,
        judge,
        max_drop,
        probability,
        allow_uncorrected,
        max_missing,
        system,
        old_system,
    )
    sources = {THIS_RUN: run} if baseline is None else {THIS_RUN: run, BASELINE: baseline}
    criteria = runs_by_criterion([sources], options, systems=baseline is not None)
    gates = {name: _tested(_whole(name, runs, list(sources)), demands) for name, runs in criteria.items()}
    return gates.popitem()[1] if len(gates) == 1 else _of_all(gates)


def _whole(criterion: str, runs: Runs | Unanswered, names: list[str]) -> Runs:
    """A criterion that cannot be tested must not be passed over."""
    if isinstance(runs, Runs) and list(runs.evidence) == names:
        return runs
    reason = runs.reason if isinstance(runs, Unanswered) else f"Only {listing(runs.evidence)} has it."
    raise InputError(
        f"The criterion {quote(criterion)} cannot be tested. {reason} "
        "To test one of the others, name it with `criterion=`."
    )


def _tested(runs: Runs, demands: Demands) -> Gate:
    claims, fits = list[Claim](), list[Fit]()
    if demands.on_the_run_alone:
        tally, named = runs.evidence[THIS_RUN].tally, demands.system or demands.old_system
        by_system = bool(tally.systems) and (has_rivals(tally) or named)
        fits.append(runs.split_by("system", THIS_RUN) if by_system else runs.alone(THIS_RUN))
        claims += demands.of_run(fits[0])
    if BASELINE in runs.evidence:
        parts = runs.by_system()
        for system in parts if demands.system is None else demands.chosen([name for name in parts if name]):
            fits.append(parts[system].together)
            claims.append(demands.against_baseline(fits[-1], system))
    for name, found in runs.evidence.items():
        claims += demands.of_calls(found, "the baseline's" if name == BASELINE else "the")
    results, doubts = [announce(fit) for fit in fits], warnings_in(own for fit in fits for own in fit.findings)
    scope = [
        _needed(demands.probability),
        sentences.scope(fits[0]),
        *([runs.overlap] if len(runs.evidence) > 1 else []),
    ]
    scope += dict.fromkeys(own.text for own in fits[0].findings if own.code in HOW_READ)
    ruling = Ruling({"": claims}, advice_on(claims, fits, demands), " ".join(scope), doubts)
    return Gate(claims, demands.probability, results[0], doubts, ruling, runs.evidence[THIS_RUN])


def _of_all(gates: dict[str, Gate]) -> Gate:
    status = worst([own.status for own in gates.values()])
    weakest = next(own for own in gates.values() if own.status == status)
    doubts = by_criterion({name: own.warnings for name, own in gates.items()})
    claims = [
        replace(claim, text=f"on {quote(name)}, {claim.text}") for name, own in gates.items() for claim in own.claims
    ]
    scope = [_needed(weakest.probability), *(own.text for own in weakest.result.findings if own.code in HOW_READ)]
    ruling = Ruling({name: own.claims for name, own in gates.items()}, weakest._ruling.advice, " ".join(scope), doubts)
    return Gate(claims, weakest.probability, weakest.result, doubts, ruling, weakest._run, gates)


def _needed(probability: float) -> str:
    return f"A claim needs a chance of {100 * probability:g}%."
