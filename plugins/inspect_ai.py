"""Inspect AI: a scorer from a judge file, one that grades an output several times, and a fit when the task ends.

There is no entry point for Inspect to find: the hook exists only once `repeated` has been called.
"""

import json
import math
import os
import re
from functools import cache, partial
from typing import Any

from llm_judge_lsm import Result, load_judge
from llm_judge_lsm.hookspecs import Verdicts

from .live import (
    as_logged,
    figures,
    fit_each,
    needs,
    passes_among,
    require_repeats,
    score_of,
    stop_if_hopeless,
    texts_of,
)
from .readers.grades import GRADE
from .readers.inspect_ai import LETTERS, UNPARSED, VOTES, table_of

with needs("inspect"):
    import anyio
    from inspect_ai.hooks import Hooks, TaskEnd, hooks
    from inspect_ai.log import EvalLog, EvalMetric, EvalScore, read_eval_log_async, write_eval_log_async
    from inspect_ai.scorer import CORRECT, INCORRECT, Score, Scorer, Target, accuracy, mean, scorer, stderr
    from inspect_ai.scorer._scorer import as_scorer_spec
    from inspect_ai.solver import TaskState
    from inspect_ai.util import LimitExceededError

# Kept here by key, since Inspect logs a scorer's arguments, and these may hold a whole gold table.
_FIT_OPTIONS: dict[str, Any] = {}


def judged_by(path: str | os.PathLike[str], **connection: Any) -> Scorer:
    """The judge file as a scorer. `connection` goes to `load_judge`, and is not logged."""
    judge = load_judge(path, **connection)
    metrics = {"binary": [accuracy(), stderr()], "ordinal": [mean(), stderr()]}.get(judge.scale, [])

    @scorer(metrics=metrics, name=re.sub(r"[^\w-]+", "_", judge.name))
    def from_the_file() -> Scorer:
        async def score(state: TaskState, target: Target) -> Score:
            output = state.output.completion
            texts = texts_of(state.metadata, input=state.input_text, output=output, reference=target.text or None)
            grade = await judge.agrade(**texts)
            value: float | str
            if grade.verdict is None:
                value = math.nan
            elif grade.passed is not None:
                value = CORRECT if grade.passed else INCORRECT
            else:
                value = score_of(judge, grade) if metrics else grade.verdict
            return Score(
                value=value, answer=output, explanation=grade.reason, metadata={GRADE: as_logged(judge, grade)}
            )

        return score

    return from_the_file()


def repeated(judge: Scorer, n: int = 5, **fit_options: Any) -> Scorer:
    """Have `judge` grade each output `n` times. `fit_options` go to `fit`.

    The score is the share of passes. For ratings it is their mean, unless `threshold=` says which of them pass.
    """
    require_repeats(n)
    _register_hook()
    spec = as_scorer_spec(judge)
    described = json.loads(json.dumps({"name": spec.scorer, "options": spec.args}, default=str))
    key = str(len(_FIT_OPTIONS))
    _FIT_OPTIONS[key] = fit_options

    @scorer(metrics=[mean()], name=f"repeated_{spec.scorer}")
    def wrapper(n: int) -> Scorer:
        async def score(state: TaskState, target: Target) -> Score:
            scores = [await _one_grade(judge, state, target) for _ in range(n)]
            value, explanation = _summed_up(scores, fit_options)
            return Score(
                value=value,
                answer=state.output.completion,
                explanation=explanation,
                metadata={VOTES: {"scorer": described, "scores": scores, "fit": key}},
            )

        return score

    return wrapper(n)


async def _one_grade(judge: Scorer, state: TaskState, target: Target) -> dict[str, Any]:
    try:
        score = await judge(state, target)
    except LimitExceededError:
        raise
    except Exception as fault:
        stop_if_hopeless(fault)
        return {"value": None, "explanation": f"The call failed: {type(fault).__name__}"}
    if score is None:
        return {"value": None}
    kept = {name: value for name, value in (score.metadata or {}).items() if name in ("panel", GRADE)}
    value = None if isinstance(score.value, float) and math.isnan(score.value) else score.value
    return {"value": value, "explanation": score.explanation, "metadata": kept}


def _summed_up(scores: list[dict[str, Any]], fit_options: dict[str, Any]) -> tuple[float, str]:
    """The share of passes or the mean rating, and a sentence on it."""
    grades = [grade for grade in map(_as_number, scores) if grade is not None]
    passes = passes_among(grades, fit_options.get("threshold"), bool(fit_options.get("lower_is_better")))
    if passes is None:
        total = sum(grades)
        summary = f"The mean of {len(grades)} ratings"
    else:
        total = sum(passes)
        summary = f"{total} of {len(grades)} verdicts pass"
    value = total / len(grades) if grades else math.nan
    return value, f"{summary}; {len(scores) - len(grades)} calls gave none."


def _as_number(score: dict[str, Any]) -> float | None:
    if str(score.get("explanation")).startswith(UNPARSED):
        return None
    grade = Verdicts.score(LETTERS.get(str(score["value"]), score["value"]))
    return grade if isinstance(grade, float) else None


@cache
def _register_hook() -> None:
    @hooks(name="llm_judge_lsm", description="Calibrates the verdicts of repeated() when a task ends")
    class Calibration(Hooks):
        async def on_task_end(self, data: TaskEnd) -> None:
            if data.log.results and any(score.name.startswith("repeated_") for score in data.log.results.scores):
                await _calibrate(data.log)


async def _calibrate(shown: EvalLog) -> None:
    """Adds the figures to the results that are about to be shown, and to the log that is already written."""
    stored = await read_eval_log_async(shown.location)
    assert shown.results is not None
    samples = [sample.model_dump() for sample in stored.samples or []]
    for summary in shown.results.scores:
        scored = _scored_only_by(summary.name, samples)
        metadata = scored[0]["scores"][summary.name]["metadata"] if scored else None
        if metadata and VOTES in metadata:
            table = table_of({"eval": stored.eval.model_dump()}, scored)
            options = _FIT_OPTIONS.get(metadata[VOTES]["fit"], {})
            _add_figures(summary, await anyio.to_thread.run_sync(partial(fit_each, table, **options)))
    stored.results = shown.results
    await write_eval_log_async(stored, shown.location)


def _scored_only_by(name: str, samples: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The samples that have this score, without their other scores and the errors of those."""
    return [
        sample | {"scores": {name: sample["scores"][name]}, "error": None}
        for sample in samples
        if (sample["scores"] or {}).get(name)
    ]


def _add_figures(score: EvalScore, results: dict[str, Result]) -> None:
    for criterion, result in results.items():
        for figure, value in figures(result).items():
            name = f"{criterion}_{figure}" if len(results) > 1 else figure
            score.metrics[name] = EvalMetric(name=name, value=value)
    score.metadata = (score.metadata or {}) | {VOTES: "\n\n".join(map(str, results.values()))}
