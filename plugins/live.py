"""What the live plugins share."""

import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import pandas as pd

import llm_judge_lsm as lsm
from llm_judge_lsm.hookspecs import Verdicts

from .readers.record_fields import are_shares

HOPELESS = {  # no further call can succeed
    r"authenticationerror|\b(?:code|status|error)\W{0,4}401\b|(?:invalid|incorrect|missing).{0,12}api.?key|"
    r"api.?key.{0,40}(?:not valid|not set|must be set|not configured)": "its API key was refused. Check the key",
    r"insufficient.(?:quota|credits)|credit balance": "its account has no credit. Add some",
    r"model_not_found|model\b.{0,80}does not exist": "its model was not found. Check the name",
}


@contextmanager
def needs(extra: str) -> Iterator[None]:
    """Around the imports of a harness, to say which extra installs it."""
    try:
        yield
    except ModuleNotFoundError as fault:
        raise ModuleNotFoundError(
            f'This plugin needs {fault.name}. In your copy of llm-judge-lsm, run: pip install ".[{extra}]"'
        ) from None


def require_repeats(n: int) -> None:
    if not isinstance(n, int) or n < 1:
        raise lsm.InputError(f"`n=` must be a whole number of 1 or more; it is {n!r}.")


def hopeless(fault: BaseException | str) -> str | None:
    """Why to stop the run, if at all. A server may echo the key, so its own words are left out."""
    texts = [str(fault)]
    cause = fault
    while isinstance(cause, BaseException) and len(texts) < 10:
        texts.append(f"{type(cause).__name__} status {getattr(cause, 'status_code', '')} {cause}")
        cause = cause.__cause__ or cause.__context__ or ""
    whole = " ".join(texts).casefold()
    for sign, advice in HOPELESS.items():
        if re.search(sign, whole):
            return f"The judge cannot be called: {advice}, and run this again."
    return None


def stop_if_hopeless(fault: BaseException | str) -> None:
    if why := hopeless(fault):
        raise lsm.SetupError(why) from None


def passes_among(scores: Sequence[float], threshold: float | None, lower_is_better: bool = False) -> list[bool] | None:
    """Whether each score passes. None for ratings, such as 1 to 5, which have no pass mark until one is given."""
    if threshold is not None:
        return [score <= threshold if lower_is_better else score >= threshold for score in scores]
    return [score > 0.5 for score in scores] if are_shares(scores) else None


def texts_of(*fields: Any, **standard: Any) -> dict[str, Any]:
    """What a judge file's prompts may show: the harness's own texts, and any field of these mappings."""
    named = {str(name): text for about in fields if isinstance(about, Mapping) for name, text in about.items()}
    return named | {name: text for name, text in standard.items() if text is not None}


def as_logged(judge: Any, grade: lsm.Grade | None = None) -> dict[str, Any]:
    """The record that readers/grades.py reads. Without a grade, that of a missing verdict."""
    verdict, columns = (grade.verdict, grade.columns) if grade else (None, judge.columns)
    return {"verdict": verdict, "classes": list(judge.classes), "scale": judge.scale, "columns": dict(columns)}


def score_of(judge: Any, grade: lsm.Grade) -> float:
    """1 or 0, or the rating. A word on a scale counts as its place there, from 0."""
    if grade.passed is not None:
        return float(grade.passed)
    scores = [Verdicts.score(name) for name in judge.classes]
    place = judge.classes.index(grade.verdict)
    return float(scores[place] or 0) if all(isinstance(score, float) for score in scores) else float(place)


def fit_each(verdicts: pd.DataFrame, **options: Any) -> dict[str, lsm.Result]:
    """A result for each criterion. Its summary holds its warnings, so they are not raised again."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lsm.JudgeWarning)
        if options.get("same_question") or options.get("criterion") or "criterion" not in verdicts:
            return {options.get("criterion") or "all": lsm.fit(verdicts, **options)}
        return {
            name: lsm.fit(verdicts, criterion=name, **_options_for_ratings(rows["verdict"], options) | options)
            for name, rows in verdicts.groupby("criterion", sort=False)
        }


def _options_for_ratings(verdicts: pd.Series, options: dict[str, Any]) -> dict[str, Any]:
    """A run may have met only one or two values of its scale, which would not look like ratings."""
    values = set(verdicts.dropna())
    are_ratings = all(isinstance(value, float) and value in range(11) for value in values)
    if not are_ratings or len(values) not in (1, 2) or options.keys() & {"threshold", "scale", "classes", "positive"}:
        return {}
    lowest = int(min(1, *values))
    highest = 5 if max(values) <= 5 else 10
    return {"scale": "ordinal", "classes": list(range(lowest, highest + 1))}


def figures(result: lsm.Result) -> dict[str, float]:
    """The few numbers that a harness has room for."""
    corrected = result.method != "uncorrected"
    if result.scale != "binary":
        return _figures_on_a_scale(result, corrected)
    if not corrected:
        return {"raw_pass_rate": result.raw.value}
    return {
        "true_pass_rate": result.prevalence.value,
        "true_pass_rate_low": result.prevalence.low,
        "true_pass_rate_high": result.prevalence.high,
        "judge_fpr": float(result.judges["fpr"].mean()),
        "judge_fnr": float(result.judges["fnr"].mean()),
    }


def _figures_on_a_scale(result: lsm.Result, corrected: bool) -> dict[str, float]:
    prefix = "true" if corrected else "raw"
    numbers = {}
    if result.scale == "ordinal":
        numbers[f"{prefix}_mean_score"] = result.mean_score.value if corrected else result.raw.value
    for name, share in result.shares["value" if corrected else "raw"].items():
        numbers[f"{prefix}_share_{name}"] = float(share)
    return numbers
