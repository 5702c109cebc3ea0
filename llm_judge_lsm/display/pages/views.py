"""The views of a fit, each as a page. The dashboard shows one at a time, and the report all of them."""

from itertools import pairwise
from typing import Any

import numpy as np

from llm_judge_lsm.analysis.contest import Contest, factors
from llm_judge_lsm.analysis.grounds import grounds_of
from llm_judge_lsm.analysis.judges import judge_table, vote_histogram
from llm_judge_lsm.analysis.mistakes import Mistakes, best_judge, has_gold
from llm_judge_lsm.analysis.prompts import KEPT, Passage, difference, prompt_texts
from llm_judge_lsm.analysis.raw import raw_interval, raw_of_judges
from llm_judge_lsm.analysis.systems import FAVOURED, Standings, has_rivals, on_side, rivals_in
from llm_judge_lsm.core.estimates import Computation
from llm_judge_lsm.core.findings import Severity
from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.core.schema import LONGEST_NAME
from llm_judge_lsm.core.words import count, printable, quote, short_names, shorten, signed_range
from llm_judge_lsm.display.charts import judge_charts, outcome_charts
from llm_judge_lsm.display.text import against_gold, judging, sentences, summary
from llm_judge_lsm.display.text.thresholds import passing

from .blocks import Page
from .mistakes_view import MistakesView

# The items


def leaderboard(fit: Fit) -> Page:
    standings = Standings.of(fit)
    title = "Each system, corrected and raw" if fit.corrected else "Each system's raw figure"
    caption = "" if fit.corrected or standings.is_raw else "The bars are where the truth may be, until there is gold."
    page = Page().add("warnings", _favour(fit)).chart(outcome_charts.leaderboard(standings), title, caption, wide=True)
    return page.add("table", summary.leaderboard_rows(standings))


def _favour(fit: Fit) -> list[str]:
    return [fit.said(FAVOURED)] if fit.found(FAVOURED) else []


def outcome(fit: Fit) -> Page:
    if fit.kind.paired:
        return _outcome_of_pairs(fit)
    page = Page()
    title = "The truth beside the raw verdicts" if fit.corrected else "The raw verdicts"
    if not fit.corrected and len(fit.tally.judges) > 1 and fit.kind.has_mean and not fit.axes.groups:
        page.chart(outcome_charts.by_judge(fit), "Each judge's raw verdicts", wide=True)
    elif raw_by_run := _raw_by_run(fit):
        caption = "The runs judged the same outputs, so they share one truth."
        page.chart(outcome_charts.joint(fit, raw_by_run), title, caption, wide=True)
    else:
        page.chart(outcome_charts.outcome(fit), title, wide=True)
    if fit.kind.rated:
        page.chart(outcome_charts.shares(fit), "Class shares", wide=True)
    if not rivals_in(fit):
        page.add("table", summary.system_rows(fit), "Systems")
    if effect := sentences.effect(fit):
        page.chart(outcome_charts.effect(fit), "Treatment effect", effect, wide=True)
    return page


def _outcome_of_pairs(fit: Fit) -> Page:
    if has_rivals(fit.tally):
        title = f"Wins, ties and losses, {'corrected' if fit.corrected else 'by the raw verdicts'}"
        caption = "Against the systems that each one met."
    else:
        title = f"{quote(on_side(fit, 'a'))} against {quote(on_side(fit, 'b'))}"
        caption = ""
    page = Page().chart(outcome_charts.preferences(fit), title, caption, wide=True)
    if judge_charts.biases(fit).empty:
        return page.add("remark", "No judge saw both orders, so its position bias is unknown.")
    caption = "A fair judge is at zero. Asking in both orders cancels the bias."
    return page.chart(judge_charts.position_bias(fit), "Position bias", caption, wide=True)


def _raw_by_run(fit: Fit) -> dict[str, float]:
    judges = fit.tally.judges
    if "run" not in judges or not fit.kind.has_mean:
        return {}
    tallies = {run: fit.tally.of_judges(np.flatnonzero(judges["run"] == run)) for run in judges["run"].unique()}
    return {run: raw_interval(tally, fit.level).value for run, tally in tallies.items() if tally.n.any()}


# The judges


def compare_judges(contest: Contest, baseline: Any = None) -> Page:
    if not contest.entrants:
        return Page().add("answer", "No judge passes this filter.")
    if baseline is not None and len(contest.entrants) > 1:
        return _against_a_baseline(contest, baseline)
    title = f"{contest.measure_name.capitalize()} by {contest.by or 'judge'}"
    caption = f"{100 * contest.fit.level:g}% intervals. They may overlap where the paired difference is clear."
    return Page().add("answer", contest.sentence).chart(judge_charts.ranking(contest), title, caption, wide=True)


def _against_a_baseline(contest: Contest, baseline: Any) -> Page:
    others = contest.against(baseline)
    better, worse = (others["high"] < 0).sum(), (others["low"] > 0).sum()
    best = others.iloc[0]
    answer = (
        f"Against {quote(baseline)}: {better} clearly better, {worse} clearly worse, "
        f"{len(others) - better - worse} too close to tell. The best of them is {quote(best.name)}, at "
        f"{signed_range(best['difference'], best['low'], best['high'])}."
    )
    if contest.confounding:
        answer += f" {contest.confounding}"
    page = Page().add("answer", answer)
    return page.chart(judge_charts.against(contest, baseline), f"Difference from {quote(baseline)}", wide=True)


def judge_details(contest: Contest) -> Page:
    page = Page()
    if not contest.entrants:
        return page
    if len(contest.entrants) > 2:
        caption = "The chance, in percent, that the row errs less than the column. Blue is a win."
        page.chart(judge_charts.grid(contest), "Who beats whom", caption)
    if contest.fit.kind.binary:
        return page.chart(judge_charts.tradeoff(contest), "Which way they err", "Lower left is better.")
    errors = judge_table(contest.fit)["error"]
    if contest.only is not None:
        errors = errors[contest.only]
    best = errors.idxmin()
    return page.chart(judge_charts.confusion(contest.fit, best), "What the best judge confuses", best)


def judge_settings(fit: Fit) -> Page:
    page = Page()
    if not fit.corrected:
        return page
    judges = judge_table(fit)
    if "temperature" in factors(judges):
        title, caption = "Error by temperature", "With one verdict an item, a judge's noise is unknown."
        if judges["noise"].notna().any():
            title, caption = (
                "Error and noise",
                "Noise is disagreement with itself; error is disagreement with the truth.",
            )
        page.chart(judge_charts.error_over_temperature(fit), title, caption)
    if "cost" in judges and judges["cost"].notna().any() and len(judges) > 1:
        page.chart(judge_charts.error_against_cost(fit), "Error against cost", "Lower left is better.")
    return page


def judge_tables(fit: Fit, only: np.ndarray | None = None) -> Page:
    """`only` marks the judges that pass the dashboard's filter."""
    if only is not None and not only.any():
        return Page()
    title = "Judges, best first" if fit.corrected else "Judges, whose errors are unknown"
    page = Page().add("table", _judge_rows(fit, only), title, judging.judge_key(fit))
    if fit.tally.labelled:
        header, *rows = against_gold.agreement_rows(fit)
        rows = [row for judge, row in enumerate(rows) if only is None or only[judge]]
        counts = Page().add("table", [header, *rows], caption=against_gold.COUNTS_KEY)
        page.fold(against_gold.counts_title(fit), counts)
    return page


def _judge_rows(fit: Fit, only: np.ndarray | None) -> list[list[str]]:
    """The judges' table, with what each one's own verdicts say, and from which score they pass."""
    header, *rows = judging.judge_rows(fit, only)
    added = {}
    if fit.cuts:
        cuts = zip(fit.tally.judges.index, fit.cuts.of_judge, strict=True)
        added["passes"] = {printable(judge): passing(fit, cut) for judge, cut in cuts}
    if fit.kind.has_mean:
        figures = raw_of_judges(fit).items()
        added[f"raw {fit.kind.outcome}"] = {printable(judge): fit.kind.show(raw) for judge, raw in figures}
    rows = [[judge, *(cells.get(judge, "-") for cells in added.values()), *others] for judge, *others in rows]
    return [[header[0], *added, *header[1:]], *rows]


def prompts(fit: Fit) -> Page:
    """What changed from each prompt to the next, and then each one whole."""
    texts, judges = prompt_texts(fit), fit.tally.judges
    names = short_names(judges.index)
    if "prompt" in judges and judges["prompt"].iloc[list(texts)].nunique() == len(texts):
        names = [shorten(name, LONGEST_NAME) for name in judges["prompt"]]
    page = Page()
    for before, after in pairwise(texts):
        title = f"From {quote(names[before])} to {quote(names[after])}"
        caption = "What was removed is struck through, and what was added is underlined."
        page.add("difference", difference(texts[before], texts[after]), title, caption)
    for judge, text in texts.items():
        name = fit.as_fitted.tally.judges.index[judge]
        caption = "" if name == judges.index[judge] else f'Commands and results call its judge "{name}".'
        page.fold(
            f"The text of {quote(names[judge])}", Page().add("difference", [Passage(text, KEPT)], caption=caption)
        )
    return page


def scores(fit: Fit, judge: int | None = None) -> Page:
    """The fit must have been cut at its thresholds."""
    judge = best_judge(fit) if judge is None else judge
    name = fit.tally.judges.index[judge]
    answer = MistakesView(fit, Mistakes(fit.tally, judge, by_gold=True)).sentence
    page = Page().add("answer", answer)
    caption = "The line is the estimate, and the dots are the gold. The dashes mark the threshold."
    page.chart(judge_charts.score_calibration(fit, name), "What a score means", caption)
    caption = "A stricter threshold trades false passes for false fails."
    page.chart(judge_charts.thresholds(fit, name), "Errors at each threshold", caption)
    return page.add("table", judging.threshold_rows(fit, fit.cost_ratio), "Best thresholds")


def people(fit: Fit) -> Page:
    best = fit.tally.judges.index[best_judge(fit)]
    title = "Each person's labels" if fit.estimates.raters is None else "How often each person errs, beside the judge"
    page = Page().add("answer", against_gold.beside_people(fit, best))
    page.chart(judge_charts.raters(fit), title, wide=True)
    return page.add("table", against_gold.rater_rows(fit), against_gold.raters_title(fit))


# The fit itself


def checks(fit: Fit, judge: str | None = None) -> Page:
    warnings = [*dict.fromkeys(fit.doubts), *sentences.findings(fit, Severity.WARNING)]
    answer = f"The checks raised {count(len(warnings), 'warning')}" if warnings else "No check raised a warning"
    answer += f", {'and' if warnings else 'but'} the verdicts favour some systems." if _favour(fit) else "."
    if not fit.tally.labelled:
        lack = "No gold from a sample" if has_gold(fit) else "No gold"
        answer = f"{lack}, so the judges' errors could not be checked. {answer if warnings else ''}"
    page = Page().add("answer", answer).add("warnings", [*warnings, *_favour(fit)])
    page.add("notes", sentences.grounds(grounds_of(fit.as_fitted)), "What the figures rest on")
    if fit.estimates.held_out is not None and len(fit.estimates.held_out):
        caption = "Each gold item is predicted without its own label. The bars should touch the line."
        page.chart(outcome_charts.calibration(fit), "Calibration against gold", caption)
    if has_votes(fit):
        page.chart(outcome_charts.votes(fit, judge), "Votes, observed and as the model expects them")
    notes = [note for note in sentences.all_findings(fit, Severity.NOTE) if note not in _favour(fit)]
    page.add("notes", notes, "How it was read")
    return page.fold(f"Notes for a statistician: the method {fit.method}", _method(fit))


def has_votes(fit: Fit) -> bool:
    """Whether the model predicts the votes, so that it can be checked against them."""
    return fit.estimates.expected_votes is not None and len(vote_histogram(fit)) > 0


def _method(fit: Fit) -> Page:
    page = Page().add("notes", sentences.all_findings(fit, Severity.DETAIL))
    if steps := fit.estimates.computations:
        header = ["algorithm", "Stan program", "engine", "effective draws"]
        page.add("table", [header, *map(_step_cells, steps)], "What ran")
    if fit.estimates.chains and (health := fit.estimates.health):
        figures = [f"{health.r_hat:.3f}", f"{health.ess_bulk:,.0f}", f"{health.ess_tail:,.0f}", health.divergences]
        header = ["sampler", "R-hat", "bulk ESS", "tail ESS", "divergences"]
        caption = "Healthy is an R-hat of at most 1.01, an ESS of at least 400, and no divergence."
        page.add("table", [header, ["healthy" if health.ok else "struggled", *figures]], "Sampler health", caption)
    return page


def _step_cells(step: Computation) -> list[str]:
    draws = "" if step.effective_draws is None else f"{step.effective_draws:,.0f}"
    return [step.algorithm, step.program or "", step.engine, draws]
