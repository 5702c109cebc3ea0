"""What stands above everything else: the rate, the judge to use, the warnings and the next step."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from llm_judge_lsm.analysis.steps import Step, step_on_a_page
from llm_judge_lsm.analysis.systems import Standings, rivals_in
from llm_judge_lsm.core.findings import Severity
from llm_judge_lsm.core.fit import Criteria, Fit, fits_in
from llm_judge_lsm.core.words import chance
from llm_judge_lsm.display.text import sentences
from llm_judge_lsm.display.text.criteria_table import criteria_doubts, criteria_findings, criteria_key, criteria_rows
from llm_judge_lsm.display.text.judging import judge_to_use
from llm_judge_lsm.display.text.next_step import Spell
from llm_judge_lsm.display.text.readings import UNSURE_TITLE

from .blocks import Link, Page
from .board import has_gold


@dataclass(frozen=True)
class Tile:
    title: str
    lines: Sequence[str]
    figure: str = ""


def of_a_fit(fit: Fit, spell: Spell, one_run: bool = True) -> Page:
    title, *lines = judge_to_use(fit, with_counts=False)
    page = doubts_page(fit.doubts).add("lack", _lack_of_gold([fit]))
    page.add("tiles", [_outcome_tile(fit), Tile(title, lines)])
    page.add("warnings", sentences.findings(fit, Severity.WARNING))
    return page.extend(next_up(step_on_a_page([fit], one_run), spell))


def of_criteria(lines: Criteria, spell: Spell, criteria: Sequence[str] = ()) -> Page:
    """If `criteria` gives each line's criterion, the line's title is a link to it."""
    header, *rows = criteria_rows(lines)
    table: list[Sequence[str | Link]] = [header]
    for place, fit in enumerate(lines.values()):
        title, *cells = rows[place]
        leads_to = {"criterion": criteria[place]} if criteria and isinstance(fit, Fit) else None
        table.append([Link(title, leads_to), *cells])
    page = doubts_page(criteria_doubts(lines)).add("lack", _lack_of_gold(fits_in(lines).values()))
    page.add("table", table, caption=criteria_key(lines))
    page.add("warnings", criteria_findings(lines, Severity.WARNING))
    page.extend(next_up(step_on_a_page(lines.values()), spell))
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


def _outcome_tile(fit: Fit) -> Tile:
    """The best system where there are several, and otherwise the rate."""
    basis = sentences.basis(fit).lower()
    rivals = rivals_in(fit)
    if not rivals:
        return Tile(f"{sentences.rate_name(fit)}, {basis}", sentences.below_the_rate(fit), sentences.rate(fit))
    standings = Standings(fit, rivals.column)
    best = standings.ranking.iloc[0]
    figure = f"{best.name} (chance: {chance(best['p_best'])})" if fit.corrected else str(best.name)
    return Tile(f"Highest {fit.kind.outcome}, {basis}", [standings.sentence], figure)
