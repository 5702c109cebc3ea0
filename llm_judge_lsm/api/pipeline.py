"""From evidence to a fit: the method, then the checks."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from llm_judge_lsm.analysis.checks import PICKED, doubts
from llm_judge_lsm.analysis.steps import advice
from llm_judge_lsm.analysis.systems import about_systems
from llm_judge_lsm.core.findings import warning
from llm_judge_lsm.core.fit import Axes, Evidence, Fit
from llm_judge_lsm.core.options import Options
from llm_judge_lsm.core.registry import plugins
from llm_judge_lsm.core.schema import BY_VERDICT
from llm_judge_lsm.core.tally import Tally
from llm_judge_lsm.core.words import listing
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.models import METHODS, Method
from llm_judge_lsm.models.baselines import plugged_in
from llm_judge_lsm.models.calibrated import calibrated
from llm_judge_lsm.models.design import Design, Priors, design_of
from llm_judge_lsm.models.problem import Assumption, Problem, Systems
from llm_judge_lsm.reading.evidence import calibration_and_rest, evidence_in, gather_for_fit
from llm_judge_lsm.reading.files.headers import find_column
from llm_judge_lsm.reading.table import Table

OF_A_CALIBRATION = (PICKED, "one_sided_gold", "gold_unused", "sheet_altered", "raters", "no_gold")  # they pass on


def methods() -> dict[str, Method]:
    added = (pair for answer in plugins().answers("judge_lsm_methods") for pair in answer.items())
    return METHODS | {name: partial(plugged_in, name, label) for name, label in added if name not in METHODS}


def fit_source(source: Any, options: Options) -> Fit:
    return fit_table(gather_for_fit(source, options), options)


def fit_table(table: Table, options: Options) -> Fit:
    plain = options.calibration is None and options.gold is None and options.method == "auto"
    if plain and options.gold_design != "random" and (parts := calibration_and_rest(table)):
        table, options = parts[1], with_calibration(options, parts[0])
    return fit_evidence(evidence_in(table, options), options)


@dataclass(frozen=True, eq=False)
class LabelledVerdicts:
    """A calibration that is yet to be fitted, on whichever criterion it is applied to."""

    table: Table
    options: Options

    def fit(self, criterion: str | None, in_turn: bool) -> Fit:
        own = replace(self.options, criterion=criterion if self.table.criteria else None, among=(), in_turn=in_turn)
        fit = fit_evidence(evidence_in(self.table, own), own)
        fit.require_corrected("calibration")
        return fit


def with_calibration(options: Options, table: Table) -> Options:
    """A table of gold is for the calibration, unless that has its own."""
    theirs, ours = (None, options.gold) if "gold" in table.rows or table.labels is not None else (options.gold, None)
    own = replace(options, calibration=None, covariates=(), treatment=None, control=None, gold=theirs)
    return replace(options, calibration=LabelledVerdicts(table, own), gold=ours)


def fit_evidence(found: Evidence, options: Options) -> Fit:
    method, earlier, options = methods()[options.method], options.calibration, _with_design(options, found.tally)
    codes = ["assumption"]
    if isinstance(earlier, LabelledVerdicts):
        earlier = earlier.fit(found.reading.criterion, options.in_turn)
        codes += OF_A_CALIBRATION
    if earlier:
        passed_on = [own for own in earlier.findings if own.code in codes]
        found = found.saying(*(replace(own, text=f"In the calibration: {own.text}") for own in passed_on))
        found, method = _admitted(found, earlier), partial(calibrated, earlier.tally, earlier.estimates)
    elif options.gold_design == "by-label" and options.method != "auto":
        raise InputError('`gold_design="by-label"` has an estimator of its own. Leave out `method=`.')
    terms, priors = _design(found.tally, options), Priors(options.priors or {})
    about_gold = options.gold_weight, options.gold_design, _assumption(options, found.tally)
    systems = Systems.among(found.tally, options.covariates)
    estimates = method(Problem(found.tally, terms, priors, options.engine, options.seed, *about_gold, systems))
    axes = Axes(terms.terms, list(terms.arms) if terms.arms else None, list(map(list, terms.groups)))
    fit = Fit(found.tally, found.reading, Options(**options.saved), estimates.packed(), axes)
    return replace(fit, checks=(*about_systems(fit), *advice(fit), *doubts(fit)))


def _with_design(options: Options, tally: Tally) -> Options:
    """A sheet records how it was drawn."""
    if not tally.by_verdict.any():
        return options
    if options.gold_design not in (None, BY_VERDICT):
        raise InputError('The gold says that it was picked by verdict, in "gold_source". Leave out `gold_design=`.')
    return replace(options, gold_design=BY_VERDICT)


def _assumption(options: Options, tally: Tally) -> Assumption:
    if not (assumption := Assumption(options.assume_rate, options.assume_accuracy)):
        return assumption
    name = "`assume_rate=`" if assumption.rate else "`assume_accuracy=`"
    if not tally.kind.binary:
        raise InputError(f"{name} is for yes and no. Leave it out, or cut the scale in two with `threshold=`.")
    if options.method not in ("auto", "robust") or options.calibration or options.gold_design == "by-label":
        raise InputError(
            f"{name} goes with no other `method=`, no `calibration=` and no gold picked by label. Leave it out."
        )
    return assumption


def _design(tally: Tally, options: Options) -> Design:
    covariates = [find_column(tally.items, name, "a covariate") for name in options.covariates]
    treatment = options.treatment and find_column(tally.items, options.treatment, "the treatment")
    if treatment and not (tally.kind.binary or tally.kind.rated):
        raise InputError("Categories have no single effect. Pass it in `covariates=` for each arm's class shares.")
    return design_of(tally.items, covariates, treatment, options.control)


def _admitted(found: Evidence, calibration: Fit) -> Evidence:
    """The evidence of the judges that the calibration knows."""
    old, new = calibration.tally, found.tally
    if not old.kind.agrees_with(new.kind):
        raise InputError(
            f"The calibration is for the verdicts {listing(old.kind.classes)}, but these are "
            f"{listing(new.kind.classes)}. Read both in the same way."
        )
    criteria = [calibration.reading.criterion, found.reading.criterion]
    if len(set(criteria) - {None}) > 1:
        raise InputError(
            f"The calibration and the verdicts answer different criteria: {listing(criteria)}. Calibrate each one."
        )
    known = new.judges.index.isin(old.judges.index)
    if known.all():
        return found
    unknown = f"The calibration does not know {listing(new.judges.index[~known])}"
    if not known.any():
        raise InputError(f"{unknown}. It knows {listing(old.judges.index)}. Name the judges alike, or calibrate anew.")
    kept = Evidence(new.of_judges(np.flatnonzero(known)), found.reading)
    return kept.saying(warning("judge_left_out", f"{unknown}, whose verdicts were left out."))
