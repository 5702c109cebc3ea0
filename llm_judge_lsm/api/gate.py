"""`gate`: fail a build unless a claim holds with a given probability."""

from dataclasses import asdict, dataclass
from typing import Any

from llm_judge_lsm.analysis.claims import BASELINE, PASSED, THIS_RUN, Claim, Demands, worst
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.views.text import sentences
from llm_judge_lsm.views.text.rulings import gate_markdown, gate_text

from .result import Result, announced, fit_of
from .runs import runs_of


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
        return worst([claim.status for claim in self.claims])

    def require(self) -> None:
        """For pytest: raise an AssertionError, with the reasons, unless the gate passed."""
        __tracebackhide__ = True
        if not self:
            raise AssertionError(str(self))

    def to_markdown(self) -> str:
        return gate_markdown(self.status, self.claims, self._scope, self.warnings)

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
        return gate_text(self.status, self.claims, self._scope, self.warnings)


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
    if (baseline is None) != (max_drop is None):
        raise InputError("`baseline=` and `max_drop=` go together, as in a drop of at most 0.02 from that run.")
    demands = Demands(pass_rate_above, mean_score_above, fpr_below, fnr_below, judge, max_drop, probability)
    sources = {THIS_RUN: run} if baseline is None else {THIS_RUN: run, BASELINE: baseline}
    runs = runs_of([sources], options, systems=baseline is not None)
    claims, results = list[Claim](), list[Result]()
    if demands.on_the_run_alone:
        results.append(announced(fit := runs.alone(THIS_RUN)))
        claims += demands.of_run(fit)
    if baseline is not None:
        results.append(announced(runs.together))
        claims.append(demands.against_baseline(runs.together))
    warnings = list(dict.fromkeys(warning for result in results for warning in result.warnings))
    scope = f"A claim needs a chance of {100 * probability:g}%. {sentences.scope(fit_of(results[0]))}"
    return Gate(claims, probability, results[0], warnings, scope if baseline is None else f"{scope} {runs.overlap}")
