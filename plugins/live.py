"""What the live plugins share."""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import pandas as pd

import llm_judge_lsm as lsm

from .readers.common.scales import is_share

HOPELESS = {  # no further call can succeed
    r"authenticationerror|\b(?:code|status|error)\W{0,4}401\b|(?:invalid|incorrect|missing).{0,12}api.?key|"
    r"api.?key.{0,40}(?:not valid|not set|must be set|not configured)": "its API key was refused. Check the key",
    r"insufficient.(?:quota|credits)|credit balance": "its account has no credit. Add some",
    r"model_not_found|model\b.{0,80}does not exist": "its model was not found. Check the name",
}


@contextmanager
def needs(extra: str) -> Iterator[None]:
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
    texts, cause = [str(fault)], fault
    while isinstance(cause, BaseException) and len(texts) < 10:
        texts.append(f"{type(cause).__name__} status {getattr(cause, 'status_code', '')} {cause}")
        cause = cause.__cause__ or cause.__context__ or ""
    whole = " ".join(texts).casefold()
    why = next((said for sign, said in HOPELESS.items() if re.search(sign, whole)), None)
    return why and f"The judge cannot be called: {why}, and run this again."


def stop_if_hopeless(fault: BaseException | str) -> None:
    if why := hopeless(fault):
        raise lsm.SetupError(why) from None


def passes_among(scores: Sequence[float], threshold: float | None, lower_is_better: bool = False) -> list[bool] | None:
    """None for ratings, such as 1 to 5, which have no pass mark until one is given."""
    if threshold is not None:
        return [score <= threshold if lower_is_better else score >= threshold for score in scores]
    return [score > 0.5 for score in scores] if all(map(is_share, scores)) else None


def fit_each(verdicts: pd.DataFrame, **options: Any) -> dict[str, lsm.Result]:
    """A result for each criterion. Its summary holds its warnings, so they are not raised again."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lsm.JudgeWarning)
        if options.get("same_question") or options.get("criterion"):
            return {options.get("criterion") or "all": lsm.fit(verdicts, **options)}
        return {
            name: lsm.fit(verdicts, criterion=name, **_as_ratings(own["verdict"], options) | options)
            for name, own in verdicts.groupby("criterion", sort=False)
        }


def _as_ratings(verdicts: pd.Series, options: dict[str, Any]) -> dict[str, Any]:
    """A run may have met only one or two values of its scale, which would not look like ratings."""
    met = set(verdicts.dropna())
    whole = all(isinstance(own, float) and own in range(11) for own in met)
    if not (whole and 0 < len(met) <= 2) or options.keys() & {"threshold", "scale", "classes", "positive"}:
        return {}
    return {"scale": "ordinal", "classes": list(range(int(min(1, *met)), 6 if max(met) <= 5 else 11))}


def figures(result: lsm.Result) -> dict[str, float]:
    """The few numbers that a harness has room for."""
    kind, column = ("raw", "raw") if result.method == "uncorrected" else ("true", "value")
    if result.scale != "binary":
        shares = {f"{kind}_share_{name}": float(share) for name, share in result.shares[column].items()}
        if result.scale != "ordinal":
            return shares
        return {f"{kind}_mean_score": (result.raw if kind == "raw" else result.mean_score).value} | shares
    if kind == "raw":
        return {"raw_pass_rate": result.raw.value}
    rate, judges = result.prevalence, result.judges
    found = {"true_pass_rate": rate.value, "true_pass_rate_low": rate.low, "true_pass_rate_high": rate.high}
    return found | {f"judge_{name}": float(judges[name].mean()) for name in ("fpr", "fnr")}
