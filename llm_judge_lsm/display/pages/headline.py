"""What stands above everything else: the rate, the judge to use, the warnings and the next step."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import pandas as pd

from llm_judge_lsm.analysis.mistakes import has_gold
from llm_judge_lsm.analysis.raw import raw_intervals_of_judges, raw_of_judges
from llm_judge_lsm.analysis.steps import Step, step_on_a_page
from llm_judge_lsm.analysis.systems import Standings, rivals_in
from llm_judge_lsm.core.findings import Severity
from llm_judge_lsm.core.fit import Criteria, Fit, fits_in
from llm_judge_lsm.core.words import chance, quote, short_names
from llm_judge_lsm.display.text import sentences
from llm_judge_lsm.display.text.criteria_table import criteria_doubts, criteria_findings, criteria_key, criteria_rows
from llm_judge_lsm.display.text.judging import judge_to_use
from llm_judge_lsm.display.text.next_step import Spell
from llm_judge_lsm.display.text.readings import UNSURE_TITLE
from llm_judge_lsm.display.text.thresholds import what_passes

from .blocks import Link, Page
from .board import as_first_shown

MOST_JUDGES_NAMED = 4


@dataclass(frozen=True)
class Tile:
    title: str
    lines: Sequence[str]
    figure: str = ""


def of_a_fit(fit: Fit, spell: Spell, one_run: bool = True) -> Page:
    title, *lines = judge_to_use(fit, fit.cost_ratio, with_counts=False)
    page = doubts_page(fit.doubts).add("lack", _lack_of_gold([fit]))
    page.add("tiles", [*_outcome_tiles(fit), Tile(title, lines)])
    page.add("warnings", sentences.findings(fit, Severity.WARNING))
    return page.extend(next_up(step_on_a_page([fit.as_fitted], one_run), spell))


def of_criteria(lines: Criteria, spell: Spell, criteria: Sequence[str] = ()) -> Page:
    """If `criteria` gives each line's criterion, the line's title is a link to it."""
    step = step_on_a_page(lines.values())
    lines = {**lines, **{name: as_first_shown(fit) for name, fit in fits_in(lines).items()}}
    header, *rows = criteria_rows(lines)
    table: list[Sequence[str | Link]] = [header]
    for place, fit in enumerate(lines.values()):
        title, *cells = rows[place]
        leads_to = {"criterion": criteria[place]} if criteria and isinstance(fit, Fit) else None
        table.append([Link(title, leads_to), *cells])
    page = doubts_page(criteria_doubts(lines)).add("lack", _lack_of_gold(fits_in(lines).values()))
    thresholds = [f"{quote(name)}: {what_passes(fit)}" for name, fit in fits_in(lines).items() if what_passes(fit)]
    page.add("table", table, caption=" ".join([criteria_key(lines), *thresholds]))
    page.add("warnings", criteria_findings(lines, Severity.WARNING))
    page.extend(next_up(step, spell))
    return page.fold("How it was read", Page().add("notes", criteria_findings(lines, Severity.NOTE)))


def next_up(step: Step, spell: Spell) -> Page:
    return Page().add("command", (f"Next: {step.sentence}", spell(step)))


def doubts_page(doubts: Sequence[str]) -> Page:
    page = Page()
    for doubt in dict.fromkeys(doubts):
        page.add("lack", f"{UNSURE_TITLE}. {doubt}")
    return page


def _lack_of_gold(fits: Collection[Fit]) -> str:
    if any(fit.tally.labelled or fit.method == "calibrated" for fit in fits):
        return ""
    if any(map(has_gold, fits)):
        return "No gold from a sample. Labels on items that were picked for review cannot correct a rate."
    if all(fit.corrected for fit in fits):
        return "No gold. The figures rest on the judges' votes alone, so a mistake that they share goes unseen."
    return "No gold. Until some items are labelled, nobody knows how often the judge is wrong."


def _outcome_tiles(fit: Fit) -> list[Tile]:
    """The best system where there are several. Otherwise the rate, which is each judge's own until it is corrected."""
    basis, threshold = sentences.basis(fit).lower(), what_passes(fit)
    if rivals := rivals_in(fit):
        standings = Standings(fit, rivals.column)
        best = standings.ranking.iloc[0]
        figure = f"{best.name} (chance: {chance(best['p_best'])})" if fit.corrected else str(best.name)
        return [Tile(f"Highest {fit.kind.outcome}, {basis}", _filled(standings.sentence, threshold), figure)]
    title = f"{sentences.rate_name(fit)}, {basis}"
    lines = _filled(*sentences.below_the_rate(fit), _raw_of_each_judge(fit), threshold)
    return tiles_by_judge(fit, title) or [Tile(title, lines, sentences.rate(fit))]


def tiles_by_judge(fit: Fit, title: str) -> list[Tile]:
    """None if one figure will do."""
    if fit.corrected or len(fit.tally.judges) == 1 or not fit.kind.has_mean:
        return []
    kind, figures, threshold = fit.kind, _raw_by_short_name(fit), what_passes(fit)
    if len(figures) > MOST_JUDGES_NAMED:
        line = (
            f"That is what the {len(figures)} judges say, from {quote(figures.idxmin())} to {quote(figures.idxmax())}."
        )
        return [Tile(title, _filled(line, threshold), f"{kind.show(figures.min())} to {kind.show(figures.max())}")]
    lines = _filled("That is what its verdicts say.", threshold)
    return [
        Tile(f"{quote(name)}: {title[0].lower()}{title[1:]}", lines, kind.show_range(raw.value, raw.low, raw.high))
        for name, raw in zip(figures.index, raw_intervals_of_judges(fit).values(), strict=True)
    ]


def _raw_of_each_judge(fit: Fit) -> str:
    if not (1 < len(fit.tally.judges) <= MOST_JUDGES_NAMED and fit.kind.has_mean):
        return ""
    each = [f"{quote(name)} says {fit.kind.show(raw)}" for name, raw in _raw_by_short_name(fit).items()]
    return f"Of the judges, {', '.join(each)}."


def _raw_by_short_name(fit: Fit) -> pd.Series:
    figures = raw_of_judges(fit)
    return figures.set_axis(short_names(figures.index))


def _filled(*lines: str) -> list[str]:
    return [line for line in lines if line]
