"""`gate`: fail a build unless a claim holds with a given probability."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from llm_judge_lsm.analysis.change import Difference
from llm_judge_lsm.analysis.claims import (
    BASELINE,
    EVERY_READING,
    MAX_MISSING,
    THIS_RUN,
    Claim,
    Demands,
    Objection,
    grounds_against_baseline,
    worst,
)
from llm_judge_lsm.analysis.grounds import ABSENT_CASES, CLUSTERS, UNJUDGED, Ground, grounds_of
from llm_judge_lsm.analysis.systems import has_rivals
from llm_judge_lsm.core.doubts import Way
from llm_judge_lsm.core.estimates import UNCORRECTED
from llm_judge_lsm.core.findings import Finding, warnings_in
from llm_judge_lsm.core.fit import Evidence, Fit, Unanswered
from llm_judge_lsm.core.words import listing, quote
from llm_judge_lsm.display.exports import objection_values, raw_values
from llm_judge_lsm.display.text import sentences
from llm_judge_lsm.display.text.criteria_table import by_criterion
from llm_judge_lsm.display.text.rulings import Ruling, advice_on
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.reading.files.paths import is_a_folder, list_of_runs, names_a_file
from llm_judge_lsm.reading.merging import absent_beside, absent_from

from .diff import difference_in
from .opening import runs_by_criterion
from .other_readings import Outcome, Tested, objections
from .pipeline import up_to_date
from .result import Result, announce_each, fit_of, options_of
from .rivals import NoAnswer, Trials, weighing
from .runs import Runs
from .series import ROLLING, with_a_rolling_baseline

HOW_READ = ("read_as", "failed_calls", "unread_column", CLUSTERS, "weighted")  # the findings that a ruling repeats


@dataclass(frozen=True, eq=False, repr=False)
class Gate:
    """True if every claim passed, or was let through by `unsure=`. Of several criteria, `result` is the worst one's."""

    claims: list[Claim]
    probability: float
    result: Result
    warnings: list[str]
    _ruling: Ruling
    _run: Evidence  # without any baseline
    _objections: list[Objection]
    criteria: dict[str, "Gate"] = field(default_factory=dict)  # where there are several

    @property
    def status(self) -> str:
        """Either "passed", "failed" if a claim is as surely false, or else "not enough evidence"."""
        return worst([claim.status for claim in self.claims])

    @property
    def grounds(self) -> list[Ground]:
        """What the claims rest on, as for `Result.grounds`."""
        return self._ruling.grounds

    def require(self) -> None:
        """For pytest: raise an AssertionError, with the reasons, unless the gate passed."""
        __tracebackhide__ = True
        if not self:
            raise AssertionError(str(self))

    def to_markdown(self) -> str:
        return self._ruling.markdown()

    def to_dict(self) -> dict[str, Any]:
        values = {
            "status": self.status,
            "passes": bool(self),
            "probability": self.probability,
            "claims": [asdict(claim) for claim in self.claims],
            "other_readings": list(map(objection_values, self._objections)),
            "grounds": list(map(asdict, self.grounds)),
            "warnings": self.warnings,
        }
        if not self.criteria:
            return values | raw_values(self._run, self.result.level)
        return values | {"criteria": [{"criterion": name, **gate.to_dict()} for name, gate in self.criteria.items()]}

    def __bool__(self) -> bool:
        return self._ruling.passes

    def __repr__(self) -> str:
        return self._ruling.text()


def gate(
    run: Any,
    *,
    pass_rate_above: float | None = None,
    mean_score_above: float | None = None,
    win_rate_above: float | None = None,
    fpr_below: float | None = None,
    fnr_below: float | None = None,
    judge: str | None = None,
    system: str | None = None,
    baseline: Any = None,
    max_drop: float | None = None,
    probability: float = 0.95,
    allow_uncorrected: bool = False,
    max_missing: float = MAX_MISSING,
    unsure: str = "fail",
    **options: Any,
) -> Gate:
    """Test claims about a result, a saved result or verdicts, on each criterion. `options` are those of `fit`.

    pass_rate_above, mean_score_above, win_rate_above: about the truth, of every system or the one named in `system`.
    fpr_below, fnr_below: about every judge, or the one named in `judge`.
    baseline, max_drop: the same is below the baseline's by at most so much. That is a run, a system of this one,
    or a folder of earlier runs, of which the last few count.
    probability: how sure each claim must be.
    allow_uncorrected: where the judge's errors are unknown, test the raw figure instead of never passing.
    max_missing: the share of calls that may have failed, and of items that may have no verdict. A case that only the
    baseline has is such an item. Below that share, their rate counts as unknown.
    unsure: with "pass", only a claim that is surely false, or that rests on something broken, stops the build.
    """
    if (baseline is None) != (max_drop is None):
        raise InputError("`baseline=` and `max_drop=` go together, as in a drop of at most 0.02 from that run.")
    baseline_is_a_system = isinstance(baseline, str) and not (is_a_folder(baseline) or names_a_file(baseline))
    demands = Demands(
        pass_rate_above=pass_rate_above,
        mean_score_above=mean_score_above,
        win_rate_above=win_rate_above,
        fpr_below=fpr_below,
        fnr_below=fnr_below,
        judge=judge,
        max_drop=max_drop,
        probability=probability,
        allow_uncorrected=allow_uncorrected,
        max_missing=max_missing,
        unsure=unsure,
        system=system,
        old_system=baseline if baseline_is_a_system else None,
    )
    sources = {THIS_RUN: run}
    if baseline is not None and not baseline_is_a_system:
        sources[BASELINE] = baseline
    gates = _gate_on_each_criterion(sources, options, demands)
    return next(iter(gates.values())) if len(gates) == 1 else _gate_on_all_criteria(gates)


def _gate_on_each_criterion(sources: dict[str, Any], options: Mapping[str, Any], demands: Demands) -> dict[str, Gate]:
    def outcome_under(keywords: Mapping[str, Any]) -> Outcome:
        criteria = _opened(sources, keywords)
        return {name: _tested(_testable(name, runs, list(sources)), demands) for name, runs in criteria.items()}

    def fits_under(rival: Way) -> list[Fit] | NoAnswer | None:
        outcome = trials.under(rival)
        return outcome if outcome is None or isinstance(outcome, NoAnswer) else _fits_of(outcome)

    best = outcome_under(options)
    trials = Trials(list(sources.values()), options, outcome_under)
    revise = weighing(_fits_of(best), fits_under)
    against = objections(best, trials)
    results = iter(announce_each([fit.revised(revise) for fit in _fits_of(best)]))
    return {
        name: _gate_on_one_criterion(tested, [next(results) for _ in tested.fits], against.get(name, []), demands)
        for name, tested in best.items()
    }


def _opened(sources: dict[str, Any], options: Mapping[str, Any]) -> Mapping[str, Runs | Unanswered]:
    run, baseline = sources[THIS_RUN], sources.get(BASELINE)
    if baseline is not None and is_a_folder(baseline) and len(list_of_runs(run)) == 1:
        rolling = with_a_rolling_baseline(run, baseline, (THIS_RUN, BASELINE), options_of(options))
        if rolling is not None:
            return rolling
    return runs_by_criterion([sources], options, systems=BASELINE in sources)


def _fits_of(outcome: Outcome) -> list[Fit]:
    return [fit for tested in outcome.values() for fit in tested.fits]


def _testable(criterion: str, runs: Runs | Unanswered, names: list[str]) -> Runs:
    """The runs, if all of them answer the criterion. One that cannot be tested must not be passed over."""
    if isinstance(runs, Runs) and list(runs.evidence) == names:
        return runs
    reason = runs.reason if isinstance(runs, Unanswered) else f"Only {listing(runs.evidence)} has it."
    raise InputError(
        f"The criterion {quote(criterion)} cannot be tested. {reason} "
        "To test one of the others, name it with `criterion=`."
    )


def _gate_on_one_criterion(tested: Tested, results: list[Result], against: list[Objection], demands: Demands) -> Gate:
    runs, fits = tested.runs, list(map(fit_of, results))
    claims = [*tested.claims, EVERY_READING] if against else tested.claims
    against = list({objection.text: objection for objection in against}.values())
    findings = [finding for fit in fits for finding in _findings_that_stand(fit, tested.differences, demands)]
    findings += [finding for difference in tested.differences for finding in difference.on_the_labels()]
    warnings = warnings_in(findings)
    scope = [_chance_needed(demands.probability), sentences.scope(fits[0])]
    if len(runs.evidence) > 1:
        scope += [fits[-1].said(ROLLING), runs.overlap]
    return Gate(
        claims=claims,
        probability=demands.probability,
        result=results[0],
        warnings=warnings,
        _ruling=Ruling(
            claims={"": claims},
            passes=tested.passes and not against,
            advice=advice_on(tested.claims, fits, tested.grounds, tested.differences, demands),
            scope=" ".join(filter(None, scope)),
            how_read=_how_it_was_read(results[0]),
            warnings=warnings,
            objections=_texts(against),
            grounds=tested.grounds,
            differences={"": tested.differences},
        ),
        _run=runs.evidence[THIS_RUN],
        _objections=against,
    )


def _findings_that_stand(fit: Fit, differences: list[Difference], demands: Demands) -> list[Finding]:
    """Absent cases have a warning of their own, and a change that labels measured is not uncorrected."""
    outdated = [UNJUDGED] if fit.found(ABSENT_CASES) else []
    if differences and not demands.on_the_run_alone and all(each.is_measured for each in differences):
        outdated.append(UNCORRECTED)
    return [finding for finding in fit.findings if finding.code not in outdated]


def _tested(runs: Runs, demands: Demands) -> Tested:
    if BASELINE in runs.evidence:
        shared = runs.evidence[THIS_RUN].doubts
        runs.evidence[BASELINE] = runs.evidence[BASELINE].revised(
            lambda doubt: doubt if doubt in shared else doubt.within("the baseline")
        )
        runs.pair_up(BASELINE, THIS_RUN)
        runs.add_absent(THIS_RUN, absent_from(runs.evidence[THIS_RUN].tally, runs.evidence[BASELINE].tally))
    elif demands.old_system and "system" in runs.evidence[THIS_RUN].tally.items:
        runs.add_absent(THIS_RUN, absent_beside(runs.evidence[THIS_RUN].tally, demands.old_system))
    tested = Tested(runs, [], [], [], [], is_lenient=demands.unsure == "pass")
    for batch in runs.in_batches(THIS_RUN, demands.system, demands.old_system):
        if demands.on_the_run_alone:
            _test_the_run(batch, demands, tested)
        if BASELINE in runs.evidence:
            _test_against_the_baseline(batch, demands, tested)
        for name, evidence in batch.evidence.items():
            tested.claims.extend(demands.of_calls(evidence, whose="the baseline's" if name == BASELINE else "the"))
    return replace(tested, grounds=list(dict.fromkeys(tested.grounds)))


def _test_the_run(runs: Runs, demands: Demands, tested: Tested) -> None:
    tally = runs.evidence[THIS_RUN].tally
    if tally.systems and (has_rivals(tally) or demands.system or demands.old_system):
        fit = runs.split_by("system", THIS_RUN)
    else:
        fit = up_to_date(runs.alone(THIS_RUN))
    tested.fits.append(fit)
    tested.claims.extend(demands.of_run(fit))
    tested.grounds.extend(grounds_of(fit))


def _test_against_the_baseline(runs: Runs, demands: Demands, tested: Tested) -> None:
    runs_by_system = runs.by_system()
    for system in runs_by_system if demands.system is None else demands.chosen([*filter(None, runs_by_system)]):
        both = runs_by_system[system].together
        fitted = not demands.tests_the_raw_figure(both)
        difference = difference_in(runs_by_system[system], (BASELINE, THIS_RUN), fitted=fitted, whole=both)
        tested.fits.append(both)
        tested.differences.append(difference)
        tested.claims.append(demands.against_baseline(both, difference, system))
        tested.grounds.extend(grounds_against_baseline(both, difference))


def _gate_on_all_criteria(gates: dict[str, Gate]) -> Gate:
    status = worst([gate.status for gate in gates.values()])
    weakest = next(gate for gate in gates.values() if gate.status == status)
    warnings = by_criterion({name: gate.warnings for name, gate in gates.items()})
    objections_by_criterion = by_criterion({name: _texts(gate._objections) for name, gate in gates.items()})
    claims_by_criterion = {name: gate.claims for name, gate in gates.items()}
    return Gate(
        claims=[
            replace(claim, text=f"on {quote(name)}, {claim.text}")
            for name, claims in claims_by_criterion.items()
            for claim in claims
        ],
        probability=weakest.probability,
        result=weakest.result,
        warnings=warnings,
        _ruling=Ruling(
            claims=claims_by_criterion,
            advice=weakest._ruling.advice,
            passes=all(gates.values()),
            scope=" ".join(filter(None, [_chance_needed(weakest.probability), fit_of(weakest.result).said(ROLLING)])),
            how_read=weakest._ruling.how_read,
            differences={name: gate._ruling.differences[""] for name, gate in gates.items()},
            warnings=warnings,
            objections=objections_by_criterion,
            grounds=list(dict.fromkeys(ground for gate in gates.values() for ground in gate.grounds)),
        ),
        _run=weakest._run,
        _objections=list(
            {objection.text: objection for gate in gates.values() for objection in gate._objections}.values()
        ),
        criteria=gates,
    )


def _texts(against: list[Objection]) -> list[str]:
    return [objection.text for objection in against]


def _chance_needed(probability: float) -> str:
    return f"A claim needs a chance of {100 * probability:g}%."


def _how_it_was_read(result: Result) -> str:
    return " ".join(dict.fromkeys(finding.text for finding in result.findings if finding.code in HOW_READ))
