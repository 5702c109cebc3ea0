"""`fit`: the whole way from verdicts to a result."""

import math
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from ._words import require_choice, require_share, require_whole
from .engines import ENGINES
from .errors import InputError, JudgeWarning
from .methods import METHODS
from .methods.design import design
from .methods.priors import Priors
from .methods.problem import Problem
from .results.checks import doubts
from .results.result import Result, Setting
from .verdicts.coding import Coding, unsettled
from .verdicts.layout import find_column
from .verdicts.reading import read
from .verdicts.selection import first_verdicts, one_question
from .verdicts.tally import tally


def fit(
    verdicts: Any,
    method: str = "auto",
    *,
    level: float = 0.9,
    seed: int = 0,
    covariates: Sequence[str] = (),
    treatment: str | None = None,
    control: Any = None,
    same_question: bool = False,
    priors: Mapping[str, Sequence[float]] | None = None,
    gold_weight: float | None = None,
    engine: str = "stanli",
    **reading: Any,
) -> Result:
    """Estimate each item's true label, each judge's error rates and the prevalence.

    verdicts: whatever `read` takes. Its options (gold, positive, threshold, columns, criterion, ...) apply here too.
    method: "auto", or one of those in docs/methods.md.
    level: the probability that each interval holds.
    covariates: columns that describe the items and may predict the truth.
    treatment: a column of two levels whose effect is wanted; `control` names the baseline unless it is 0 and 1.
    same_question: pool several criteria as rubrics for one question.
    priors: pairs by name for the paper's models, as in {"intercept": (-3, 2)}.
    gold_weight: how many times each gold label counts in the paper's models (its W).
    engine: "stanli" or "cmdstan".
    """
    require_choice("method", method, METHODS)
    require_choice("engine", engine, ENGINES)
    require_share("level", level)
    require_whole("seed", seed, 0)
    if gold_weight is not None and not (isinstance(gold_weight, int | float) and 1 <= gold_weight < math.inf):
        raise InputError(f"`gold_weight=` must be a number of 1 or more; it is {gold_weight!r}.")
    checked_priors = Priors.of(priors)

    table = read(verdicts, **reading)
    remarks = table.attrs
    table, criterion = one_question(table, same_question)
    if not remarks["coding"]:
        raise unsettled(table)
    if method == "one_verdict":
        table = first_verdicts(table, seed)
    names = [covariates] if isinstance(covariates, str) else list(covariates or ())
    covariates = [find_column(table, name, "a covariate") for name in names]
    treatment = None if treatment is None else find_column(table, treatment, "the treatment")
    counted, left_out = tally(table, Coding.of(remarks["coding"]), [*covariates, *filter(None, [treatment])])
    terms = design(counted.items, covariates, treatment, control)

    estimates = METHODS[method](Problem(counted, terms, checked_priors, engine, int(seed), gold_weight))
    estimates.notes += remarks["notes"]
    estimates.warnings = [*remarks["warnings"], *left_out, *estimates.warnings, *doubts(counted, estimates)]
    for warning in estimates.warnings:
        warnings.warn(warning, JudgeWarning, stacklevel=2)
    arms = list(terms.arms) if terms.arms else None
    return Result(counted, estimates, Setting(level, int(seed), engine, terms.terms, arms, criterion))
