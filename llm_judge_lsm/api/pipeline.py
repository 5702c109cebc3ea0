"""From evidence to a fit: the method, then the checks."""

from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import Any

import numpy as np

from llm_judge_lsm.analysis.checks import doubts
from llm_judge_lsm.analysis.grounds import JUDGE_CHANGED, NOTHING_MISSING, SAME_JUDGE, UNSOUND, grounds_of, is_stopped
from llm_judge_lsm.analysis.leaks import without_leaks
from llm_judge_lsm.analysis.steps import advice
from llm_judge_lsm.analysis.systems import about_systems
from llm_judge_lsm.core.asking import Carried
from llm_judge_lsm.core.estimates import CALIBRATED
from llm_judge_lsm.core.findings import UNSURE, Finding, detail, note, warning
from llm_judge_lsm.core.fit import Axes, Evidence, Fit
from llm_judge_lsm.core.options import Options
from llm_judge_lsm.core.registry import plugins
from llm_judge_lsm.core.schema import BY_VERDICT, CARRIED, RANDOM
from llm_judge_lsm.core.tally import Tally
from llm_judge_lsm.core.words import count
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.models import METHODS, Method
from llm_judge_lsm.models.baselines import plugged_in
from llm_judge_lsm.models.calibrated import calibrated
from llm_judge_lsm.models.carried import as_a_fit, carried_by
from llm_judge_lsm.models.design import Design, Priors, design_of
from llm_judge_lsm.models.problem import Assumption, Calibration, Problem, Systems
from llm_judge_lsm.models.unknown import widened
from llm_judge_lsm.models.unseen import without_flattery
from llm_judge_lsm.reading.evidence import calibration_and_rest, evidence_in, gather_for_fit
from llm_judge_lsm.reading.files.headers import find_column
from llm_judge_lsm.reading.table import Table

from .calibrating import as_a_prior, for_these_judges, untested

# The findings on a calibration's gold that are repeated where it is fitted and applied in one go.
ABOUT_ITS_GOLD = ("one_sided_gold", "gold_unused", "sheet_altered", "raters", "no_gold")


def fit_source(source: Any, options: Options) -> Fit:
    return fit_table(gather_for_fit(source, options), options)


def fit_table(table: Table, options: Options) -> Fit:
    """Unless the options say how to fit it, a table that holds a labelled part uses that as the rest's calibration."""
    asks_nothing = options.calibration is None and options.gold is None and options.method == "auto"
    if asks_nothing and options.gold_design != RANDOM and (parts := calibration_and_rest(table)):
        calibration, table = parts
        options = with_calibration(options, calibration)
    return fit_evidence(evidence_in(table, options), options)


def fit_evidence(evidence: Evidence, options: Options) -> Fit:
    method = methods()[options.method]
    carried = _carried_calibration(evidence.tally, options)
    evidence = without_leaks(evidence, for_all_judges=bool(options.calibration or carried))
    options = _with_gold_design(options, evidence.tally)
    prior = None
    if options.calibration:
        evidence, method, prior = _under_calibration(evidence, options)
    elif carried:
        evidence, method, prior = _under_the_judges_own(carried, evidence, options.seed)
    elif options.gold_design == "by-label" and options.method != "auto":
        raise InputError('`gold_design="by-label"` has an estimator of its own. Leave out `method=`.')
    elif CARRIED in evidence.tally.judges and len(evidence.tally.judges) > 1 and not evidence.tally.labelled:
        text = "A judge file's calibration is of that judge alone, so it was not used. Fit its verdicts by themselves."
        evidence = evidence.saying(note("calibration_unused", text))
    problem = replace(_problem(evidence.tally, options), calibration=prior)
    estimates = widened(without_flattery(method, problem), problem)
    fit = Fit(
        tally=evidence.tally,
        reading=evidence.reading,
        options=Options(**options.saved),
        estimates=estimates.packed(),
        axes=_axes(problem.design),
    )
    return replace(fit, checks=(*about_systems(fit), *advice(fit), *doubts(fit)))


def up_to_date(fit: Fit) -> Fit:
    """An earlier release's fit, made again if it rests on something that today's would allow for."""
    if not (fit.outdated and is_stopped(grounds_of(fit))):
        return fit
    if fit.method != CALIBRATED:
        return fit_evidence(fit, fit.options)
    lacks_only_verdicts = all(ground.name == NOTHING_MISSING.name for ground in grounds_of(fit) if ground.stops_a_gate)
    if not lacks_only_verdicts:
        return fit
    return replace(fit, estimates=widened(fit.estimates, _problem(fit.tally, fit.options)), outdated=False)


def methods() -> dict[str, Method]:
    """Our methods and the plugins', by name. A plugin cannot replace one of ours."""
    known = dict(METHODS)
    for offered in plugins().answers("judge_lsm_methods"):
        for name, labeller in offered.items():
            if name not in METHODS:
                known[name] = partial(plugged_in, name, labeller)
    return known


# The problem that a method is given


def _problem(tally: Tally, options: Options) -> Problem:
    return Problem(
        tally=tally,
        design=_design(tally, options),
        priors=Priors(options.priors or {}),
        engine=options.engine,
        seed=options.seed,
        gold_weight=options.gold_weight,
        gold_design=options.gold_design,
        assumption=_assumption(tally, options),
        systems=Systems.among(tally, options.covariates),
    )


def _with_gold_design(options: Options, tally: Tally) -> Options:
    """The options with the design that the gold itself records, as a sheet that was drawn by verdict does."""
    if not tally.by_verdict.any():
        return options
    if options.gold_design not in (None, BY_VERDICT):
        raise InputError('The gold says that it was picked by verdict, in "gold_source". Leave out `gold_design=`.')
    return replace(options, gold_design=BY_VERDICT)


def _design(tally: Tally, options: Options) -> Design:
    covariates = [find_column(tally.items, name, "a covariate") for name in options.covariates]
    treatment = options.treatment
    if treatment:
        treatment = find_column(tally.items, treatment, "the treatment")
        if not tally.kind.ordered:
            raise InputError("Categories have no single effect. Pass it in `covariates=` for each arm's class shares.")
    return design_of(tally.items, covariates, treatment, options.control)


def _axes(design: Design) -> Axes:
    arms = list(design.arms) if design.arms else None
    return Axes(terms=design.terms, arms=arms, groups=[list(group) for group in design.groups])


def _assumption(tally: Tally, options: Options) -> Assumption:
    assumption = Assumption(options.assume_rate, options.assume_accuracy)
    if not assumption:
        return assumption
    name = "`assume_rate=`" if assumption.rate else "`assume_accuracy=`"
    if not tally.kind.binary:
        raise InputError(f"{name} is for yes and no. Leave it out, or cut the scale in two with `threshold=`.")
    if options.method not in ("auto", "robust") or options.calibration or options.gold_design == "by-label":
        raise InputError(
            f"{name} goes with no other `method=`, no `calibration=` and no gold picked by label. Leave it out."
        )
    return assumption


# Calibrations


@dataclass(frozen=True, eq=False)
class LabelledVerdicts:
    """A calibration that is yet to be fitted, on whichever criterion it is applied to."""

    table: Table
    options: Options

    def fit(self, criterion: str | None, in_turn: bool) -> Fit:
        options = replace(self.options, criterion=criterion if self.table.criteria else None, among=(), in_turn=in_turn)
        fit = fit_evidence(evidence_in(self.table, options), options)
        fit.require_corrected("calibration")
        return fit


def with_calibration(options: Options, table: Table) -> Options:
    """The options with these verdicts as their calibration. `gold=` goes to the calibration, unless that has gold."""
    its_options = replace(options, calibration=None, covariates=(), treatment=None, control=None)
    if "gold" in table.rows or table.labels is not None:
        return replace(options, calibration=LabelledVerdicts(table, replace(its_options, gold=None)))
    return replace(options, calibration=LabelledVerdicts(table, its_options), gold=None)


def _under_calibration(evidence: Evidence, options: Options) -> tuple[Evidence, Method, Calibration | None]:
    """Without fresh labels, its error rates are taken over. With them it is a prior, unless it is of no use."""
    calibration, findings = _fitted_calibration(options, evidence.reading.criterion)
    findings += _doubts_of_calibration(calibration, evidence)
    calibration, evidence = for_these_judges(calibration, evidence.saying(*findings))
    is_of_no_use = any(finding.code in (JUDGE_CHANGED, UNSOUND) for finding in evidence.reading.findings)
    if is_of_no_use and evidence.tally.labelled:
        return evidence, METHODS["auto"], None
    if prior := as_a_prior(calibration, evidence.tally):
        return (
            (evidence, METHODS["auto"], None)
            if options.gold_design == "by-label"
            else (evidence, METHODS["robust"], prior)
        )
    made = None if isinstance(options.calibration, LabelledVerdicts) else calibration.made
    return evidence.saying(untested(made)), partial(calibrated, calibration.tally, calibration.estimates), None


def _carried_calibration(tally: Tally, options: Options) -> Carried | None:
    """A judge file's, unless the options ask for anything else."""
    asks_otherwise = options.calibration or options.priors or options.assume_rate or options.assume_accuracy
    return (
        None if asks_otherwise or options.method != "auto" or options.gold_design == "by-label" else carried_by(tally)
    )


def _under_the_judges_own(
    carried: Carried, evidence: Evidence, seed: int
) -> tuple[Evidence, Method, Calibration | None]:
    old, fitted = as_a_fit(carried, evidence.tally, np.random.default_rng(seed))
    evidence = evidence.saying(detail(SAME_JUDGE, "The calibration came with the judge's own file."))
    if evidence.tally.labelled:
        return evidence, METHODS["robust"], Calibration(fitted.confusion, fitted.shares, news=1)
    origin = f"the judge's file, from {count(carried.labels, 'gold label')}"
    return (
        evidence.saying(untested(date.fromisoformat(carried.made))),
        partial(calibrated, old, fitted, origin=origin),
        None,
    )


def _fitted_calibration(options: Options, criterion: str | None) -> tuple[Fit, list[Finding]]:
    """The calibration, and those of its findings that bear on the verdicts that it is applied to."""
    calibration = options.calibration
    codes = ["assumption"]
    if isinstance(calibration, LabelledVerdicts):
        calibration = calibration.fit(criterion, options.in_turn)
        codes += ABOUT_ITS_GOLD
    findings = [
        replace(finding, text=f"In the calibration: {finding.text}")
        for finding in calibration.findings
        if finding.code in codes
    ]
    return calibration, findings


def _doubts_of_calibration(calibration: Fit, evidence: Evidence) -> list[Finding]:
    """Less those that the verdicts have too, as when both are parts of one table."""
    shared = [doubt for doubt in evidence.doubts if doubt.can_be_tried]
    doubts = [doubt for doubt in calibration.doubts if not (doubt.can_be_tried and doubt in shared)]
    return [warning(UNSURE, doubt.within("the calibration")) for doubt in doubts]
