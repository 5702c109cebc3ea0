"""The four views, as pages. The dashboard shows one at a time, and the report all of them."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from .._compare import of_systems
from .._runs import Runs
from .._words import count, quote, signed
from ..errors import InputError
from ..methods.problem import TooFewVerdictsError
from ..results import repeats, sentences
from ..results.comparison import Contest, factors
from ..results.result import Result
from . import check_charts, judge_charts, outcome_charts
from .items import Items
from .page import Page

TOGETHER = "All runs"


class Board:
    """The runs, fitted alone and, where they can be, together."""

    def __init__(self, runs: Runs) -> None:
        self.runs, self.alone, self.remark = runs, dict[str, Result](), ""
        for name in runs.counts:
            try:
                self.alone[name] = runs.alone(name)
            except TooFewVerdictsError:
                if len(runs.counts) == 1:
                    raise
        self.results = dict(self.alone)
        if len(runs.counts) > 1:
            try:
                self.results, self.remark = {TOGETHER: runs.together} | self.alone, runs.overlap
            except InputError as fault:
                if len(self.alone) < len(runs.counts):
                    raise
                self.remark = f"Each run is shown alone. {fault}"

    def items(self, name: str) -> Items:
        return Items(self.results[name], self.alone if name == TOGETHER else {}, self.runs.systems)

    def outcome(self) -> Page:
        page, shown = Page(), self.alone or self.results
        if self.runs.systems and TOGETHER in self.results:
            shown = {TOGETHER: self.results[TOGETHER]}
            page.add("answer", shown[TOGETHER].scale != "nominal" and of_systems(self.runs).answer)
        elif len(shown) == 1:
            page.add("answer", sentences.headline(next(iter(shown.values()))))
        else:
            page.add("notes", [f"{name}: {sentences.headline(result)}" for name, result in shown.items()])
        return page.extend(outcome(shown).blocks)


def compare(contest: Contest, baseline: Any = None) -> Page:
    page = Page()
    if not contest.entrants:
        return page.add("answer", "No judge passes this filter.")
    if baseline is None or len(contest.entrants) == 1:
        title = f"{contest.measure_name.capitalize()} by {contest.by or 'judge'}"
        caption = f"{100 * contest.level:g}% intervals. They may overlap where the paired difference is clear."
        return page.add("answer", contest.sentence).chart(
            partial(judge_charts.ranking, contest), title, caption, wide=True
        )
    others = contest.against(baseline)
    better, worse, top = (others["high"] < 0).sum(), (others["low"] > 0).sum(), others.iloc[0]
    answer = (
        f"Against {quote(baseline)}: {better} clearly better, {worse} clearly worse, "
        f"{len(others) - better - worse} too close to tell. The best of them is {quote(top.name)}, at "
        f"{signed(top['difference'], top['low'], top['high'])}."
    )
    page.add("answer", " ".join(filter(None, [answer, contest.confounding])))
    return page.chart(partial(judge_charts.against, contest, baseline), f"Difference from {quote(baseline)}", wide=True)


def details(result: Result, contest: Contest) -> Page:
    page = Page()
    if len(contest.entrants) > 1:
        caption = "The chance, in percent, that the row errs less than the column. Blue is a win."
        page.chart(partial(judge_charts.grid, contest), "Who beats whom", caption)
    if contest.entrants and result.scale == "binary":
        page.chart(partial(judge_charts.tradeoff, contest), "Which way they err", "Lower left is better.")
    elif contest.entrants:
        best = result.judges["error"][slice(None) if contest.only is None else contest.only].idxmin()
        page.chart(partial(judge_charts.confusion, result, best), "What the best judge confuses", best)
    return page


def settings(result: Result) -> Page:
    page = Page()
    if "temperature" in factors(result.judges):
        caption = "Noise is disagreement with itself; error is disagreement with the truth."
        page.chart(partial(judge_charts.error_over_temperature, result), "Error and noise", caption)
    if "cost" in result.judges and result.judges["cost"].notna().any():
        page.chart(partial(judge_charts.error_against_cost, result), "Error against cost", "Lower left is better.")
    return page.add("table", sentences.judge_rows(result), "Judges, best first", sentences.judge_key(result))


def outcome(results: Mapping[str, Result]) -> Page:
    page, only = Page(), next(iter(results.values())) if len(results) == 1 else None
    page.chart(partial(outcome_charts.outcome, only or results), "The truth beside the raw verdicts", wide=True)
    for name, result in results.items():
        own = "" if only else f" in {name}"
        if result.scale == "ordinal":
            page.chart(partial(outcome_charts.shares, result), f"Class shares{own}", wide=True)
        if said := sentences.effect(result):
            page.chart(partial(outcome_charts.effect, result), f"Treatment effect{own}", said, wide=True)
    return page


def checks(result: Result, judge: str | None = None) -> Page:
    page = Page().add(
        "answer", f"{count(len(result.warnings), 'warning')}." if result.warnings else "No check raised a warning."
    )
    page.add("warnings", result.warnings)
    if len(repeats.histogram(result._tally, result._estimates)):
        own = result._estimates.expected_votes is not None
        caption = (
            "Expected by the model." if own else "Expected if repeats were independent, which robust does not assume."
        )
        page.chart(partial(check_charts.votes, result, judge), "Observed and expected votes", caption)
    if result._estimates.held_out is not None and len(result._estimates.held_out):
        caption = "Each gold item is predicted without its own label. The bars should touch the line."
        page.chart(partial(check_charts.calibration, result), "Calibration against gold", caption)
    else:
        page.add("remark", "With gold labels on a random sample, the probabilities would be checked here.")
    if health := result.diagnostics:
        figures = [
            f"{health['r_hat']:.3f}",
            f"{health['ess_bulk']:,.0f}",
            f"{health['ess_tail']:,.0f}",
            health["divergences"],
        ]
        header = ["sampler", "R-hat", "bulk ESS", "tail ESS", "divergences"]
        caption = "Healthy is an R-hat of at most 1.01, an ESS of at least 400, and no divergence."
        page.add("table", [header, ["healthy" if health["ok"] else "struggled", *figures]], "Sampler health", caption)
    return page.add("notes", result.notes, f"Method: {result.method}")
