"""What the live plugins share."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pandas as pd

import llm_judge_lsm as lsm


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


def fit_each(verdicts: pd.DataFrame, **options: Any) -> dict[str, lsm.Result]:
    """A result for each criterion. Its summary holds its warnings, so they are not raised again."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lsm.JudgeWarning)
        if options.get("same_question") or options.get("criterion"):
            return {options.get("criterion") or "all": lsm.fit(verdicts, **options)}
        return {name: lsm.fit(verdicts, criterion=name, **options) for name in verdicts["criterion"].unique()}


def figures(result: lsm.Result) -> dict[str, float]:
    """The few numbers that a harness has room for."""
    if result.method == "uncorrected":
        shares = result.shares["raw"]
        binary = result.scale == "binary"
        return {"raw_pass_rate": result.raw.value} if binary else {f"raw_share_{n}": s for n, s in shares.items()}
    if result.scale != "binary":
        return {f"true_share_{name}": float(share) for name, share in result.shares["value"].items()}
    rate, judges = result.prevalence, result.judges
    found = {"true_pass_rate": rate.value, "true_pass_rate_low": rate.low, "true_pass_rate_high": rate.high}
    return found | {f"judge_{name}": float(judges[name].mean()) for name in ("fpr", "fnr")}
