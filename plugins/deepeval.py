"""DeepEval: a metric that has another grade one output several times."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import llm_judge_lsm as lsm

from .live import fit_each, needs, require_repeats, stop_if_hopeless
from .readers.deepeval import VOTES, table_of

with needs("deepeval"):
    from deepeval.metrics import BaseMetric
    from deepeval.metrics.utils import copy_metrics
    from deepeval.test_case import LLMTestCase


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
