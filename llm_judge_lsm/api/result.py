"""The user's handles on a fit: `Result`, an `Overview` of several, and a `Plan`."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from llm_judge_lsm.analysis import rates
from llm_judge_lsm.analysis.agreement import agreement_table, slice_table
from llm_judge_lsm.analysis.contest import Contest
from llm_judge_lsm.analysis.grounds import Ground, grounds_of
from llm_judge_lsm.analysis.intervals import Interval
from llm_judge_lsm.analysis.judges import confusion_table, judge_table
from llm_judge_lsm.analysis.measures import threshold_table
from llm_judge_lsm.analysis.planning import Purchases
from llm_judge_lsm.analysis.raters import rater_table
from llm_judge_lsm.analysis.rates import label_table
from llm_judge_lsm.analysis.raw import raw_rate
from llm_judge_lsm.analysis.sheets import by_verdict_helps, differing_sheet, interleaved, review_sheet, sample_sheet
from llm_judge_lsm.analysis.steps import next_step
from llm_judge_lsm.analysis.systems import Standings, changes_sides, require_no_measure
from llm_judge_lsm.analysis.whole_cases import whole_cases
from llm_judge_lsm.core.doubts import Doubt
from llm_judge_lsm.core.findings import Finding
from llm_judge_lsm.core.fit import Criteria, Fit, fits_in, with_doubts_revised
from llm_judge_lsm.core.options import Options
from llm_judge_lsm.core.registry import plugins
from llm_judge_lsm.core.require import require_choice
from llm_judge_lsm.core.schema import BY_VERDICT, DIFFER, RANDOM
from llm_judge_lsm.core.warn import warn
from llm_judge_lsm.core.writing import PathLike
from llm_judge_lsm.display.exports import (
    criterion_values,
    diagnostics,
    doubt_values,
    inference_data,
    json_rows,
    plain_values,
)
from llm_judge_lsm.display.saved import is_saved_result, load_fit, save_fit, without_text
from llm_judge_lsm.display.text.criteria_table import criteria_text
from llm_judge_lsm.display.text.next_step import in_python
from llm_judge_lsm.display.text.printouts import plan_text
from llm_judge_lsm.display.text.summary import summary_text
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.models.design import Priors
from llm_judge_lsm.models.engines.sampling import ENGINES
from llm_judge_lsm.reading.files.headers import find_column
from llm_judge_lsm.reading.gather import gather

from .entrance import handle
from .pipeline import fit_source, methods, with_calibration
from .rivals import weighed_fit


@handle
class Result:
    """Calibrated labels, error rates and prevalence. `fit` and `load` return one; printing it gives a summary."""

    def __init__(self, fit: Fit) -> None:
        self._fit = fit

    # How it was made

    @property
    def method(self) -> str:
        """The method that was used; for "auto", the one that it chose, or "uncorrected" where none could be."""
        return self._fit.method

    @property
    def level(self) -> float:
        """The probability that each interval holds."""
        return self._fit.level

    @property
    def scale(self) -> str:
        """One of "binary", "score", "ordinal" and "nominal", which pairs are too."""
        return self._fit.kind.scale_as_asked

    @property
    def positive(self) -> str | None:
        """The verdict that counted as positive; None on a scale."""
        return self._fit.kind.positive if self._fit.kind.binary else None

    @property
    def warnings(self) -> list[str]:
        """Reasons to doubt the figures."""
        return self._fit.warnings

    @property
    def notes(self) -> list[str]:
        """What was assumed on the way, and what would improve the result."""
        return self._fit.notes

    @property
    def findings(self) -> list[Finding]:
        """The warnings and notes, each with a `code` for programs, a `severity` and its `text`."""
        return self._fit.findings

    @property
    def grounds(self) -> list[Ground]:
        """What the figures rest on, each with its `state`: "holds", "broken" or "cannot be checked"."""
        return grounds_of(self._fit)

    # The figures

    @property
    def raw(self) -> Interval:
        """The positive rate, mean score or win rate by the verdicts. Its interval ignores the judges' errors."""
        return raw_rate(self._fit)

    @property
    def judges(self) -> pd.DataFrame:
        """A row for each judge: its error rates with intervals, its noise, its failed calls and its settings."""
        return judge_table(self._fit)

    @property
    def confusion(self) -> pd.DataFrame:
        """How often each judge gives each verdict to an item of each true class, estimated and counted."""
        return confusion_table(self._fit)

    @property
    def labels(self) -> pd.DataFrame:
        """A row for each item: its likeliest label, and p, the probability of positive (on a scale, of that label)."""
        return label_table(self._fit)

    @property
    def prevalence(self) -> Interval:
        """The positive rate in the population that these items were drawn from. Without gold, it is wide."""
        return rates.prevalence(self._fit)

    @property
    def sample_prevalence(self) -> Interval:
        """The share of positives among these very items."""
        return rates.sample_prevalence(self._fit)

    @property
    def cases_passed(self) -> Interval | None:
        """Where cases have several items, the share in which every item passes. Uncorrected, it is the raw one."""
        cases = whole_cases(self._fit)
        return (cases.true or cases.raw) if cases else None

    @property
    def shares(self) -> pd.DataFrame:
        """Each class's share of the population, beside its raw share of the verdicts."""
        return rates.share_table(self._fit)

    @property
    def mean_score(self) -> Interval:
        """The population's mean on an ordinal scale."""
        return rates.mean_score(self._fit)

    @property
    def win_rate(self) -> Interval:
        """For pairs, how often side a is truly the better, with ties as half. Uncorrected, its value is the raw one."""
        if changes_sides(self._fit.tally):
            warn("Side a is not always one system. See `result.systems`.")
        return rates.win_rate(self._fit)

    @property
    def systems(self) -> pd.DataFrame:
        """A row for each system, best first: its true figure, the raw one, p_best, and how far the judges favour it.

        For pairs, the figure is its win rate against all the others alike, by Bradley and Terry's model.
        """
        return Standings.of(self._fit).table

    @property
    def raters(self) -> pd.DataFrame:
        """A row for each named person: error rates, and agreement with the other people and with the judges."""
        return rater_table(self._fit)

    @property
    def groups(self) -> pd.DataFrame:
        """The positive rate (or mean score, or shares) in each arm and each level of a categorical covariate."""
        return rates.group_table(self._fit)

    @property
    def effect(self) -> Interval | None:
        """The average treatment effect on the positive rate or the mean score, if there was a treatment."""
        return rates.effect(self._fit)

    @property
    def coefficients(self) -> pd.DataFrame:
        """The logistic regression of the true label on covariates and treatment, in log odds per unit."""
        return rates.coefficient_table(self._fit)

    @property
    def diagnostics(self) -> dict[str, Any]:
        """What ran in each step of the fit, under "steps", and whether all is "ok".

        Also the worst r_hat, ess_bulk and ess_tail, and the divergences. Each is NaN where no Markov chain ran.
        """
        return diagnostics(self._fit)

    def agreement(self, by: str | None = None) -> pd.DataFrame:
        """Each judge's verdicts counted against the gold: n, agreement, kappa, tp, fp, fn, tn, precision, tpr and tnr.

        by: a column about the items, for each value of which it also gives the items, their raw rate and the error.
        """
        if by is None:
            return agreement_table(self._fit.tally)
        return slice_table(self._fit, find_column(self._fit.tally.items, by, "a slice, with one value for each item"))

    def compare(
        self, by: str | None = None, measure: str = "balanced", cost_ratio: float | None = None
    ) -> pd.DataFrame:
        """Every pair of judges, or of levels of a setting: a, b, difference (a - b), low, high and p_better.

        by: a setting, or "system", for which p_better is the chance that a has the higher rate.
        measure: "balanced" (the mean of FPR and FNR), "overall", "fpr" or "fnr".
        cost_ratio: instead, how many false negatives one false positive is worth.
        """
        return _contest(self._fit, by, measure, cost_ratio).pairs

    def ranking(
        self, by: str | None = None, measure: str = "balanced", cost_ratio: float | None = None
    ) -> pd.DataFrame:
        """Each judge or level, best first: the measure, p_best, and its own error rates. Options as for `compare`."""
        return _contest(self._fit, by, measure, cost_ratio).ranking

    def thresholds(self, cost_ratio: float | None = None) -> pd.DataFrame:
        """For scores, each judge's best threshold, its error rates there, and the share of items that it then passes.

        cost_ratio: as for `compare`. Without it, the mean of FPR and FNR is made as low as it can be.
        """
        return threshold_table(self._fit, cost_ratio)

    # What to do next

    def sample(self, n: int = 30, seed: int = 0, design: str = "random", second_rater: float = 0) -> pd.DataFrame:
        """A sample to label, without the judges' votes. With its "gold" column filled in, it serves as gold.

        design: "random"; "by-verdict", with more of a rare verdict; "auto", which is that where it helps; or
            "differ", among the items on which the best two judges differ, to tell which of them is better.
        second_rater: the share of the items that get a further row, for a second person.
        """
        require_choice("`design=`", design, (RANDOM, BY_VERDICT, "auto", DIFFER))
        if design == DIFFER:
            return differing_sheet(self._fit, n, seed)
        by_verdict = by_verdict_helps(self._fit, self._fit.options) if design == "auto" else design == BY_VERDICT
        return sample_sheet(self._fit, n, seed, by_verdict, second_rater, self._fit.options.gold_design)

    def review_queue(self, n: int = 30) -> pd.DataFrame:
        """The most doubtful items. Gold from this sheet corrects them, and leaves the rates alone."""
        return review_sheet(self._fit, n)

    def apply(self, verdicts: Any, **options: Any) -> "Result":
        """Labels and a corrected prevalence for new verdicts of the same judges. `options` are those of `fit`."""
        return fitted(verdicts, {"level": self.level, **options, "calibration": self})

    def plan(
        self,
        target_width: float | None = None,
        of: str = "outcome",
        label_price: float = 1.0,
        verdict_price: float | None = None,
        item_price: float = 0.0,
    ) -> "Plan":
        """What more repeats, items or gold labels would gain, and the cheapest way to a target width.

        of: whose width is meant: "outcome", the positive rate or class shares, or "error", the judges' error rates.
        verdict_price: by default each judge's logged cost, else $0.001.
        """
        purchases = Purchases(
            pilot=self._fit,
            target_width=target_width,
            of=of,
            label_price=label_price,
            verdict_price=verdict_price,
            item_price=item_price,
        )
        return Plan(purchases)

    # Showing and keeping it

    def summary(self, details: bool = False) -> str:
        """The result in plain words; with `details`, every judge and the notes on the method too."""
        return summary_text(self._fit, details)

    def to_dict(self) -> dict[str, Any]:
        """Everything but the items' labels, ready for `json.dumps`."""
        return plain_values(self._fit)

    def to_arviz(self) -> Any:
        """The draws as ArviZ's InferenceData (ArviZ 0.23) or DataTree (ArviZ 1)."""
        return inference_data(self._fit)

    def save(self, path: PathLike, text: bool = True) -> None:
        """Write the result to one file, which `load` opens in this and every later version.

        text: if False, it holds no item's id, text or reason, and so is safe to commit as a calibration.
        """
        save_fit(self._fit if text else without_text(self._fit), path)

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        from llm_judge_lsm.display.pages.document import display_html

        return display_html(self._fit)


@handle
class Overview(Mapping[str, Result]):
    """Results by criterion. It shows as a table with a line for each."""

    def __init__(self, criteria: Criteria, results: Mapping[str, Result]) -> None:
        self._criteria = criteria
        self._results = results

    def __getitem__(self, criterion: str) -> Result:
        return self._results[criterion]

    def __iter__(self) -> Iterator[str]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def sample(self, n: int = 30, seed: int = 0, design: str = "random", second_rater: float = 0) -> pd.DataFrame:
        """As `Result.sample`, with a row for each item and criterion. Filled in, it serves as gold."""
        return interleaved(result.sample(n, seed, design, second_rater) for result in self.values())

    def summary(self, details: bool = False) -> str:
        """The table and the next step; with `details`, each criterion's whole summary too."""
        step = next_step(self._criteria.values())
        return criteria_text(self._criteria, details, step, partial(in_python, handle="overview"))

    def to_dict(self) -> dict[str, Any]:
        return {
            "unsure_reading": doubt_values(fits_in(self._criteria).values()),
            "criteria": [criterion_values(name, fit) for name, fit in self._criteria.items()],
        }

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        from llm_judge_lsm.display.pages.document import overview_html

        return overview_html(self._criteria)


@handle
class Plan:
    """What a larger study would gain. Widths are those of the pilot's intervals, and costs are on top of its own."""

    def __init__(self, purchases: Purchases) -> None:
        self._purchases = purchases

    target_width = property(lambda self: self._purchases.target_width)
    of = property(lambda self: self._purchases.of)
    label_price = property(lambda self: self._purchases.label_price)
    verdict_price = property(lambda self: self._purchases.verdict_price)
    item_price = property(lambda self: self._purchases.item_price)

    @property
    def options(self) -> pd.DataFrame:
        """A row for each purchase: items, repeats, labels, width, error_width, accuracy and cost."""
        return self._purchases.options

    @property
    def cheapest(self) -> dict[str, float] | None:
        """The cheapest totals that reach the target width, as `predict` gives them; None if there are none."""
        return self._purchases.cheapest

    @property
    def judges(self) -> list[str]:
        """The cheapest few judges found whose labels are within half a point of the whole panel's accuracy."""
        return self._purchases.judges

    def predict(
        self, items: int | None = None, repeats: int | None = None, labels: int | None = None
    ) -> dict[str, float]:
        """The widths, label accuracy and cost with these totals. What is not given stays as in the pilot."""
        return self._purchases.predict(items, repeats, labels)

    def to_dict(self) -> dict[str, Any]:
        return {
            "options": json_rows(self.options),
            "cheapest": self.cheapest,
            "judges": self.judges,
            "advice": self._purchases.advice,
        }

    def __repr__(self) -> str:
        return plan_text(self._purchases)


# Between the handles and the fits that they hold


def fitted(verdicts: Any, options: Mapping[str, Any]) -> Result:
    fit = weighed_fit(verdicts, options, lambda keywords: fit_source(verdicts, options_of(keywords)))
    return announce(fit)


def announce(fit: Fit) -> Result:
    return announce_each([fit])[0]


def announce_each(fits: Iterable[Fit]) -> list[Result]:
    """The results, once their warnings are raised and the plugins have heard of them. A doubt is raised only once."""
    results = []
    said: set[str] = set()
    for fit in fits:
        for text in fit.warnings:
            if text not in said:
                warn(text)
        said.update(fit.doubts)
        results.append(Result(fit))
        plugins().tell("judge_lsm_result", result=results[-1])
    return results


def fit_of(result: Result) -> Fit:
    return result._fit


def criteria_in(overview: Overview) -> Criteria:
    return with_doubts_revised(overview._criteria, Doubt.closed)


def is_result(source: Any) -> bool:
    """Whether it is a result, or the path of a saved one."""
    return isinstance(source, Result) or (isinstance(source, str | os.PathLike) and is_saved_result(source))


def opened_fit(source: Result | PathLike) -> Fit:
    return fit_of(source).revised(Doubt.closed) if isinstance(source, Result) else load_fit(source)


def options_of(keywords: Mapping[str, Any]) -> Options:
    """The options of `fit`, checked and with any calibration opened. New verdicts are then read as its own were."""
    options = Options.of(keywords)
    require_choice("method", options.method, methods())
    require_choice("engine", options.engine, ENGINES)
    options = replace(options, priors=Priors.of(options.priors).given)
    if options.calibration is None:
        return options
    if options.method != "auto" or options.priors:
        raise InputError("`calibration=` takes the place of a model, so it goes with neither `method=` nor `priors=`.")
    if not is_result(options.calibration):
        return with_calibration(options, gather(options.calibration, replace(options, may_lack_weights=True)))
    calibration = opened_fit(options.calibration)
    calibration.require_corrected("calibration")
    if calibration.borrows_errors:
        raise InputError("This result was itself made with a calibration. Apply the one that it was made with.")
    return calibration.kind.filled_into(replace(options, calibration=calibration))


def _contest(fit: Fit, by: str | None, measure: str, cost_ratio: float | None) -> Contest | Standings:
    if by == "system":
        require_no_measure(measure, cost_ratio)
        return Standings.of(fit)
    contest = Contest(fit, by=by, measure=measure, cost_ratio=cost_ratio)
    if contest.confounding:
        warn(contest.confounding)
    return contest
