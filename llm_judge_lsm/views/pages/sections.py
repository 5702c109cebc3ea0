"""The four views, as pages. The dashboard shows one at a time, and the report all of them."""

from collections.abc import Collection, Mapping
from functools import partial
from typing import Any

from llm_judge_lsm.analysis.contest import Contest, factors
from llm_judge_lsm.analysis.figures import repeats
from llm_judge_lsm.analysis.figures.judges import judge_table
from llm_judge_lsm.analysis.steps import next_step
from llm_judge_lsm.basics.words import count, quote, signed
from llm_judge_lsm.core.findings import Severity
from llm_judge_lsm.core.fit import Criteria, Fit, Unanswered
from llm_judge_lsm.views.charts import check_charts, judge_charts, outcome_charts
from llm_judge_lsm.views.text import counts, judging, sentences, systems
from llm_judge_lsm.views.text.criteria_table import criteria_key, criteria_rows, said_of
from llm_judge_lsm.views.text.next_step import Spell, in_python

from .blocks import Page


def compare(contest: Contest, baseline: Any = None) -> Page:
    page = Page()
    if not contest.entrants:
        return page.add("answer", "No judge passes this filter.")
    if baseline is None or len(contest.entrants) == 1:
        title = f"{contest.measure_name.capitalize()} by {contest.by or 'judge'}"
        caption = f"{100 * contest.fit.level:g}% intervals. They may overlap where the paired difference is clear."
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


def details(fit: Fit, contest: Contest) -> Page:
    page = Page()
    if len(contest.entrants) > 1:
        caption = "The chance, in percent, that the row errs less than the column. Blue is a win."
        page.chart(partial(judge_charts.grid, contest), "Who beats whom", caption)
    if contest.entrants and fit.scale == "binary":
        page.chart(partial(judge_charts.tradeoff, contest), "Which way they err", "Lower left is better.")
    elif contest.entrants:
        best = judge_table(fit)["error"][slice(None) if contest.only is None else contest.only].idxmin()
        page.chart(partial(judge_charts.confusion, fit, best), "What the best judge confuses", best)
    return page


def settings(fit: Fit) -> Page:
    page = Page()
    if not fit.corrected:
        return page.add(
            "table", sentences.judge_rows(fit), "Judges, whose errors are unknown", sentences.judge_key(fit)
        )
    if "temperature" in factors(judge_table(fit)):
        caption = "Noise is disagreement with itself; error is disagreement with the truth."
        page.chart(partial(judge_charts.error_over_temperature, fit), "Error and noise", caption)
    if "cost" in judge_table(fit) and judge_table(fit)["cost"].notna().any():
        page.chart(partial(judge_charts.error_against_cost, fit), "Error against cost", "Lower left is better.")
    page.add("table", sentences.judge_rows(fit), "Judges, best first", sentences.judge_key(fit))
    if fit.estimates.by_level is not None:
        page.add("table", judging.threshold_rows(fit), "Best thresholds", "Where both error rates matter alike.")
    if fit.tally.labelled:
        page.add("table", counts.agreement_rows(fit), counts.title(fit), counts.KEY)
    if rows := judging.rater_rows(fit):
        page.add("table", rows, judging.raters_title(fit), judging.beside_people(fit, Contest(fit).ranking.index[0]))
    return page


def outcome(fits: Mapping[str, Fit]) -> Page:
    page, only = Page(), next(iter(fits.values())) if len(fits) == 1 else None
    title = "The truth beside the raw verdicts" if any(fit.corrected for fit in fits.values()) else "The raw verdicts"
    page.chart(partial(outcome_charts.outcome, only or fits), title, wide=True)
    for name, fit in fits.items():
        own = "" if only else f" in {name}"
        if fit.scale == "ordinal":
            page.chart(partial(outcome_charts.shares, fit), f"Class shares{own}", wide=True)
        if rows := systems.system_rows(fit):
            page.add("table", rows, f"Systems{own}", systems.best_system(fit))
        if said := sentences.effect(fit):
            page.chart(partial(outcome_charts.effect, fit), f"Treatment effect{own}", said, wide=True)
    return page


def checks(fit: Fit, judge: str | None = None) -> Page:
    page = Page().add(
        "answer", f"{count(len(fit.warnings), 'warning')}." if fit.warnings else "No check raised a warning."
    )
    page.add("warnings", fit.warnings)
    if len(repeats.histogram(fit)):
        own = fit.estimates.expected_votes is not None
        caption = (
            "Expected by the model." if own else "Expected if repeats were independent, which robust does not assume."
        )
        page.chart(partial(check_charts.votes, fit, judge), "Observed and expected votes", caption)
    if fit.estimates.held_out is not None and len(fit.estimates.held_out):
        caption = "Each gold item is predicted without its own label. The bars should touch the line."
        page.chart(partial(check_charts.calibration, fit), "Calibration against gold", caption)
    else:
        page.add("remark", "With gold labels on a random sample, the probabilities would be checked here.")
    if health := fit.estimates.health:
        figures = [f"{health.r_hat:.3f}", f"{health.ess_bulk:,.0f}", f"{health.ess_tail:,.0f}", health.divergences]
        header = ["sampler", "R-hat", "bulk ESS", "tail ESS", "divergences"]
        caption = "Healthy is an R-hat of at most 1.01, an ESS of at least 400, and no divergence."
        page.add("table", [header, ["healthy" if health.ok else "struggled", *figures]], "Sampler health", caption)
    return page.add("notes", fit.notes, f"Method: {fit.method}")


def criteria_page(found: Criteria) -> Page:
    page = Page().add("table", criteria_rows(found), caption=criteria_key(found))
    return page.add("warnings", said_of(found, Severity.WARNING)).add("notes", said_of(found, Severity.NOTE))


def next_up(criteria: Collection[Fit | Unanswered], spell: Spell = in_python) -> Page:
    step = next_step(criteria)
    return Page().add("command", spell(step), f"Next: {step.sentence}")
