"""DeepEval: a metric from a judge file, and one that has another grade one output several times."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import llm_judge_lsm as lsm
from llm_judge_lsm.hookspecs import Verdicts

from .live import as_logged, fit_each, needs, require_repeats, score_of, stop_if_hopeless, texts_of
from .readers.deepeval import GRADED, VOTES, table_of

with needs("deepeval"):
    from deepeval.metrics import BaseMetric
    from deepeval.metrics.utils import copy_metrics
    from deepeval.test_case import LLMTestCase


class JudgedBy(BaseMetric):
    """A judge file as a metric. Its score is 1 or 0, or the rating, which passes from `threshold` on."""

    def __init__(self, judge: Any, threshold: float | None = None, **connection: Any) -> None:
        is_a_path = isinstance(judge, str | os.PathLike)  # DeepEval's copies get the judge that is loaded
        self.judge = lsm.load_judge(judge, **connection) if is_a_path else judge
        self.threshold = (0.5 if self.judge.scale == "binary" else 0) if threshold is None else threshold
        self.evaluation_model = self.judge.columns["model"]

    @property
    def __name__(self) -> str:
        return str(self.judge.name)

    def measure(self, test_case: LLMTestCase, *args: Any, **kwargs: Any) -> float | None:
        return self._settle(self.judge.grade(**self._begin(test_case)))

    async def a_measure(self, test_case: LLMTestCase, *args: Any, **kwargs: Any) -> float | None:
        return self._settle(await self.judge.agrade(**self._begin(test_case)))

    def _begin(self, case: LLMTestCase) -> dict[str, Any]:
        """The case's texts. Should grading raise, the last case's verdict must not be logged for this one."""
        self.score: float | None = None
        self.reason: str | None = None
        self.evaluation_cost: float | None = None
        self.verbose_logs = GRADED + json.dumps(as_logged(self.judge))
        contexts = Verdicts.text(case.retrieval_context or case.context)
        return texts_of(
            case.metadata,
            input=case.input,
            output=case.actual_output,
            reference=case.expected_output,
            contexts=contexts,
        )

    def _settle(self, grade: lsm.Grade) -> float | None:
        self.score = None if grade.verdict is None else score_of(self.judge, grade)
        self.error = f"The judge gave no verdict: {grade.reason}" if grade.verdict is None else None
        self.reason, self.evaluation_cost = grade.reason, grade.cost
        self.verbose_logs = GRADED + json.dumps(as_logged(self.judge, grade))
        self.success = self.is_successful()
        return self.score


class Repeated(BaseMetric):
    """The score is the share of `n` verdicts that pass, or their mean score if the metric has no threshold.

    After the run, `report()` prints the calibrated result.
    """

    def __init__(self, metric: Any, n: int = 5, threshold: float = 0.5, cases: list[Any] | None = None) -> None:
        require_repeats(n)
        self.metric = metric
        self.n = n
        self.threshold = threshold
        self.cases = [] if cases is None else cases  # DeepEval copies a metric by its arguments; the copies share this
        self.evaluation_model = metric.evaluation_model

    @property
    def __name__(self) -> str:
        return f"{self.metric.__name__} x{self.n}"

    def measure(self, test_case: LLMTestCase, *args: Any, **kwargs: Any) -> float:
        copies = copy_metrics([self.metric] * self.n)
        for metric in copies:
            with _noting_failure(metric):
                metric.measure(test_case)
        return self._settle(test_case, list(map(_vote, copies)))

    async def a_measure(self, test_case: LLMTestCase, *args: Any, **kwargs: Any) -> float:
        copies = copy_metrics([self.metric] * self.n)
        for metric in copies:
            with _noting_failure(metric):
                await metric.a_measure(test_case, _show_indicator=False)
        return self._settle(test_case, list(map(_vote, copies)))

    def is_successful(self) -> bool:
        return bool(self.success)

    def report(self, **fit_options: Any) -> lsm.Result:
        """Fit the verdicts so far, print the summary, and return the result."""
        result = next(iter(fit_each(table_of(self.cases), **fit_options).values()))
        print(result)
        return result

    def _settle(self, case: LLMTestCase, votes: list[dict[str, Any]]) -> float:
        """Sets what DeepEval reads of a metric, and keeps the case for `report`."""
        answered = [vote for vote in votes if not vote["error"]]
        only_scores = any(vote["success"] is None for vote in answered)
        values = [vote["score" if only_scores else "success"] for vote in answered]
        self.score = sum(values) / len(values) if values else 0.0
        self.success = bool(values) and self.score >= (self.threshold or 0)
        self.error = None if values else f"All {self.n} calls of the judge failed: {votes[0]['error']}"
        found = f"The mean of {len(values)} scores" if only_scores else f"{sum(values)} of {len(values)} verdicts pass"
        self.reason = f"{found}; {self.n - len(values)} calls gave none."
        self.verbose_logs = VOTES + json.dumps(votes)
        self.cases.append(
            {
                "name": case.name,
                "input": case.input,
                "actualOutput": case.actual_output,
                "metadata": case.metadata,
                "expectedOutput": case.expected_output,
                "retrievalContext": case.retrieval_context,
                "context": case.context,
                "metricsData": votes,
            }
        )
        return self.score


@contextmanager
def _noting_failure(metric: Any) -> Iterator[None]:
    try:
        yield
    except Exception as fault:
        stop_if_hopeless(fault)
        metric.error = type(fault).__name__


def _vote(metric: Any) -> dict[str, Any]:
    """One call, as DeepEval itself would log it."""
    return {
        "name": metric.__name__,
        "evaluationModel": metric.evaluation_model or "judge",
        "threshold": getattr(metric, "threshold", None),
        "error": metric.error,
        "score": metric.score,
        "success": False if metric.error else metric.is_successful(),
        "reason": metric.reason,
        "verboseLogs": metric.verbose_logs,
    }
