"""From evidence to a fit: the method, then the checks."""

from dataclasses import replace
from functools import partial
from typing import Any

from llm_judge_lsm.analysis.advice import advice
from llm_judge_lsm.analysis.checks import doubts
from llm_judge_lsm.core.findings import notes_in
from llm_judge_lsm.core.fit import Axes, Evidence, Fit
from llm_judge_lsm.core.options import Options
from llm_judge_lsm.core.registry import plugins
from llm_judge_lsm.core.tally import Tally
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.methods import METHODS, Method
from llm_judge_lsm.methods.calibrated import calibrated
from llm_judge_lsm.methods.common.design import Design, design
from llm_judge_lsm.methods.common.priors import Priors
from llm_judge_lsm.methods.common.problem import Problem, TooFewVerdictsError
from llm_judge_lsm.methods.plugged_in import plugged_in
from llm_judge_lsm.sources.evidence import evidence_in, gather_for_fit
from llm_judge_lsm.sources.roles.headers import find_column

from .calibration import admitted


def methods() -> dict[str, Method]:
    added = (pair for answer in plugins().answers("judge_lsm_methods") for pair in answer.items())
    return METHODS | {name: partial(plugged_in, name, label) for name, label in added if name not in METHODS}


def fit_source(source: Any, options: Options) -> Fit:
    return fit_evidence(evidence_in(gather_for_fit(source, options), options), options)


def fit_evidence(found: Evidence, options: Options) -> Fit:
    """A calibration among the options must already be a Fit."""
    method = methods()[options.method]
    if earlier := options.calibration:
        found, method = admitted(found, earlier), partial(calibrated, earlier.tally, earlier.estimates)
    terms = _design(found.tally, options)
    priors = Priors(options.priors or {})
    try:
        estimates = method(Problem(found.tally, terms, priors, options.engine, options.seed, options.gold_weight))
    except TooFewVerdictsError as refusal:
        refusal.args = (" ".join([str(refusal), *notes_in(found.reading.findings)]),)  # they may say why so few
        raise
    axes = Axes(terms.terms, list(terms.arms) if terms.arms else None, list(map(list, terms.groups)))
    fit = Fit(found.tally, found.reading, Options(**options.saved), estimates.packed(), axes)
    return replace(fit, checks=(*advice(fit), *doubts(fit)))


def _design(tally: Tally, options: Options) -> Design:
    covariates = [find_column(tally.items, name, "a covariate") for name in options.covariates]
    treatment = options.treatment and find_column(tally.items, options.treatment, "the treatment")
    if treatment and tally.coding.scale == "nominal":
        raise InputError("Categories have no single effect. Pass it in `covariates=` for each arm's class shares.")
    return design(tally.items, covariates, treatment, options.control)
