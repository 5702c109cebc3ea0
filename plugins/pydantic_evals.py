"""pydantic-evals: an evaluator from a judge file, one that grades an output several times, and a calibrated report."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import llm_judge_lsm as lsm
from llm_judge_lsm.hookspecs import Verdicts

from .live import as_logged, figures, fit_each, hopeless, needs, passes_among, require_repeats, score_of, texts_of
from .readers.pydantic_evals import COST, FAILED, table_of

with needs("pydantic-evals"):
    from pydantic_core import to_jsonable_python
    from pydantic_evals.evaluators import (
        EvaluationReason,
        Evaluator,
        EvaluatorContext,
        ReportEvaluator,
        ReportEvaluatorContext,
    )
    from pydantic_evals.reporting import EvaluationReportAdapter
    from pydantic_evals.reporting.analyses import ReportAnalysis, TableResult


class RunStopped(BaseException):
    """pydantic-evals notes an ordinary exception, and goes on to the next case."""


@dataclass(repr=False)
class JudgedBy(Evaluator):
    """A judge file as an evaluator. It asserts a pass or scores a rating, and labels the case with the verdict."""

    path: str | os.PathLike[str]
    connection: dict[str, Any] = field(default_factory=dict, repr=False)  # for `load_judge`; it is not logged
    about: dict[str, Any] | None = field(default=None, repr=False)  # for the log, always from the file

    def __post_init__(self) -> None:
        self._judge = lsm.load_judge(self.path, **self.connection)
        self.about = as_logged(self._judge)

    async def evaluate(self, ctx: EvaluatorContext) -> dict[str, Any]:
        shown = [ctx.metadata, ctx.inputs, ctx.output, ctx.expected_output]
        metadata, inputs, output, reference = to_jsonable_python(shown, fallback=str)
        judge = self._judge
        try:
            grade = await judge.agrade(**texts_of(metadata, inputs, input=inputs, output=output, reference=reference))
        except lsm.SetupError as fault:
            raise RunStopped(str(fault)) from None
        if grade.verdict is None:
            raise lsm.Error(f"The judge gave no verdict: {grade.reason}")
        results: dict[str, Any] = {f"{judge.name}_verdict": EvaluationReason(grade.verdict, grade.reason)}
        if grade.passed is not None:
            results[judge.name] = grade.passed
        elif judge.scale == "ordinal":
            results[judge.name] = score_of(judge, grade)
        return results if grade.cost is None else results | {judge.name + COST: grade.cost}

    def get_default_evaluation_name(self) -> str:
        return str(self._judge.name)

    def build_serialization_arguments(self) -> dict[str, Any]:
        return {"path": os.fspath(self.path), "about": self.about}


@dataclass(repr=False)
class Repeated(Evaluator):
    """Asserts the majority of `n` verdicts, and labels the case with all of them.

    Ratings, such as GEval's, give their mean as a score, unless `threshold` says from which of them a case passes.
    """

    evaluator: Evaluator
    n: int = 5
    threshold: float | None = None

    def __post_init__(self) -> None:
        require_repeats(self.n)
        if isinstance(self.evaluator, JudgedBy):
            raise lsm.InputError("A judge file is calibrated for one verdict on each output. Leave out Repeated.")
        # The ends of the scale and the extremes so far, since a 1 alone may be a pass or the lowest rating.
        self._extremes = {float(end) for end in getattr(self.evaluator, "score_range", ())}

    async def evaluate(self, ctx: EvaluatorContext) -> dict[str, Any]:
        votes = [await self._vote(ctx) for _ in range(self.n)]
        scores = [vote for vote in votes if vote is not None]
        name = self.evaluator.get_default_evaluation_name()
        label = {f"{name}_votes": " ".join(FAILED if vote is None else f"{vote:g}" for vote in votes)}
        if not scores:
            return label
        self._extremes |= {min(scores), max(scores)}
        if passes_among(list(self._extremes), self.threshold) is None:
            return label | {name: EvaluationReason(sum(scores) / len(scores), f"The mean of {len(scores)} ratings")}
        passes = sum(passes_among(scores, self.threshold) or ())
        return label | {name: EvaluationReason(2 * passes > len(scores), f"{passes} of {len(scores)} verdicts pass")}

    def build_serialization_arguments(self) -> dict[str, Any]:
        spec = json.loads(json.dumps(dict(self.evaluator.as_spec()), default=str))
        arguments = {"evaluator": spec, "n": self.n}
        if self.threshold is not None:
            arguments["threshold"] = self.threshold
        return arguments

    async def _vote(self, ctx: EvaluatorContext) -> float | None:
        """One call's assertion, or else its first value. None if it failed, or gave no number."""
        try:
            output = await self.evaluator.evaluate_async(ctx)
        except Exception as fault:
            if why := hopeless(fault):
                raise RunStopped(why) from None
            return None
        results = output.values() if isinstance(output, Mapping) else [output]
        values = [getattr(result, "value", result) for result in results]
        assertions = [value for value in values if isinstance(value, bool)]
        score = Verdicts.score(next(iter(assertions or values), None))
        return score if isinstance(score, float) else None


@dataclass(repr=False)
class Calibrated(ReportEvaluator):
    """Adds each criterion's true pass rate and its judges' error rates to the report. `options` go to `fit`."""

    options: dict[str, Any] = field(default_factory=dict)

    def evaluate(self, ctx: ReportEvaluatorContext) -> list[ReportAnalysis]:
        report = EvaluationReportAdapter.dump_python(ctx.report, mode="json", fallback=str)
        results = fit_each(table_of(report), **self.options)
        return [_as_analysis(criterion, result) for criterion, result in results.items()]


def _as_analysis(criterion: str, result: lsm.Result) -> TableResult:
    rows: list[list[Any]] = [[name, round(value, 3)] for name, value in figures(result).items()]
    if len(result.judges) > 1 and result.method != "uncorrected":
        rows += [[f"error of {name}", round(error, 3)] for name, error in result.judges["error"].items()]
    remarks = " ".join([f"Method: {result.method}.", *result.warnings, *result.notes])
    return TableResult(title=f"Calibrated: {criterion}", description=remarks, columns=["figure", "value"], rows=rows)
