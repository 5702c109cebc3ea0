"""`fit`: the whole way from verdicts to a result."""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from ._apply import Calibration
from ._plugins import plugins
from ._words import require_choice, require_share, require_whole
from .engines import ENGINES
from .errors import InputError, JudgeWarning
from .methods import METHODS, Method
from .methods.design import design
from .methods.plugged_in import plugged_in
from .methods.priors import Priors
from .methods.problem import Problem, TooFewVerdictsError
from .results.advice import advice
from .results.checks import doubts
from .results.result import Result
from .results.setting import Setting
from .verdicts.counting import Counted, counted
from .verdicts.layout import find_column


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
    priors: Mapping[str, Sequence[float] | float] | None = None,
    gold_weight: float | None = None,
    engine: str = "stanli",
    calibration: Any = None,
    **reading: Any,
) -> Result:
    """Estimate each item's true label, each judge's error rates and the prevalence.

    verdicts: whatever `read` takes. Its options (gold, positive, threshold, scale, columns, ...) apply here too.
    method: "auto", or one of those in docs/methods.md.
    level: the probability that each interval holds.
    covariates: columns that describe the items and may predict the truth.
    treatment: a column of two levels whose effect is wanted; `control` names the baseline unless it is 0 and 1.
    same_question: pool several criteria as rubrics for one question.
    priors: pairs by name for the paper's models, as in {"intercept": (-3, 2)}.
    gold_weight: how many times each gold label counts in the paper's models (its W).
    engine: "stanli" or "cmdstan".
    calibration: an earlier result of the same judges, or its file, whose error rates are applied instead.
    """
    setting = checked_setting(method, level, seed, covariates, treatment, control, priors, gold_weight, engine)
    first_only = setting.seed if method == "one_verdict" else None
    earlier = calibration_for(setting, calibration)
    found = counted(
        verdicts, earlier.reading(reading) if earlier else reading, described_by(setting), same_question, first_only
    )
    return announced(fit_counts(found, setting, earlier))


def calibration_for(setting: Setting, source: Any) -> Calibration | None:
    if source is not None and (setting.method != "auto" or setting.priors):
        raise InputError("`calibration=` takes the place of a model, so it goes with neither `method=` nor `priors=`.")
    return None if source is None else Calibration(source)


def checked_setting(
    method: str = "auto",
    level: float = 0.9,
    seed: int = 0,
    covariates: Sequence[str] = (),
    treatment: str | None = None,
    control: Any = None,
    priors: Mapping[str, Any] | None = None,
    gold_weight: float | None = None,
    engine: str = "stanli",
) -> Setting:
    require_choice("method", method, methods())
    require_choice("engine", engine, ENGINES)
    require_share("level", level)
    require_whole("seed", seed, 0)
    if gold_weight is not None and not (isinstance(gold_weight, int | float) and 1 <= gold_weight < math.inf):
        raise InputError(f"`gold_weight=` must be a number of 1 or more; it is {gold_weight!r}.")
    names = [covariates] if isinstance(covariates, str) else list(covariates or ())
    control, given = None if control is None else str(control), dict(Priors.of(priors).given)
    return Setting(method, level, int(seed), engine, None, names, treatment, control, given, gold_weight)


def described_by(setting: Setting) -> list[str]:
    return [*setting.covariates, *filter(None, [setting.treatment])]


def methods() -> dict[str, Method]:
    added = (pair for answer in plugins().answers("judge_lsm_methods") for pair in answer.items())
    return METHODS | {name: partial(plugged_in, name, label) for name, label in added if name not in METHODS}


def fit_counts(found: Counted, setting: Setting, calibration: Calibration | None = None) -> Result:
    found = calibration.admitted(found) if calibration else found
    tally = found.tally
    covariates = [find_column(tally.items, name, "a covariate") for name in setting.covariates]
    treatment = setting.treatment and find_column(tally.items, setting.treatment, "the treatment")
    if treatment and tally.coding.scale == "nominal":
        raise InputError("Categories have no single effect. Pass it in `covariates=` for each arm's class shares.")
    terms = design(tally.items, covariates, treatment, setting.control)
    problem = Problem(tally, terms, Priors(setting.priors), setting.engine, setting.seed, setting.gold_weight)
    try:
        estimates = (calibration.method if calibration else methods()[setting.method])(problem)
    except TooFewVerdictsError as refusal:
        refusal.args = (" ".join([str(refusal), *found.notes]),)  # the notes may say why there are so few
        raise
    estimates.pack()
    estimates.notes += [*advice(tally, estimates), *found.notes]
    estimates.warnings = [*found.warnings, *estimates.warnings, *doubts(tally, estimates)]
    made: dict[str, Any] = {
        "terms": terms.terms,
        "arms": terms.arms and list(terms.arms),
        "groups": list(map(list, terms.groups)),
    }
    return Result(tally, estimates, replace(setting, criterion=found.criterion, **made))


def announced(result: Result) -> Result:
    for warning in result.warnings:
        warnings.warn(warning, JudgeWarning, stacklevel=3)
    plugins().tell("judge_lsm_result", result=result)
    return result
