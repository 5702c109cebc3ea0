"""What stands above everything else: the rate, the judge to use, the warnings and the next step."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from llm_judge_lsm.analysis.steps import Step, step_on_a_page
from llm_judge_lsm.analysis.systems import Standings, rivals_in
from llm_judge_lsm.core.findings import Severity
from llm_judge_lsm.core.fit import Criteria, Fit, fits_in
from llm_judge_lsm.core.words import chance
from llm_judge_lsm.display.text import sentences
from llm_judge_lsm.display.text.criteria_table import criteria_key, criteria_rows, said_of
from llm_judge_lsm.display.text.next_step import Spell
from llm_judge_lsm.display.text.summary import basis, beside_raw, judge_to_use, sentences_of

from .blocks import Link, Page
from .board import has_gold


@dataclass(frozen=True)
class Tile:
    title: str
    lines: Sequence[str]
    figure: str = ""


def of_a_fit(fit: Fit, spell: Spell, one_run: bool = True) -> Page:
    title, *lines = judge_to_use(fit, counted=False)
    page = Page().add("lack", without_gold([fit])).add("tiles", [_rate(fit), Tile(title, lines)])
    return page.add("warnings", sentences_of(fit, Severity.WARNING)).extend(
        _next_up(step_on_a_page([fit], one_run), spell)
    )


def of_criteria(lines: Criteria, spell: Spell, criteria: Sequence[str] = ()) -> Page:
    """Given each line's criterion, its name leads there."""
    header, *rows = criteria_rows(lines)
    links = [
        Link(row[0], {"criterion": criteria[place]} if criteria and isinstance(fit, Fit) else None)
        for place, (row, fit) in enumerate(zip(rows, lines.values(), strict=True))
    ]
    table = [header, *([link, *row[1:]] for link, row in zip(links, rows, strict=True))]
    page = Page().add("lack", without_gold(fits_in(lines).values())).add("table", table, caption=criteria_key(lines))
    page.add("warnings", said_of(lines, Severity.WARNING)).extend(_next_up(step_on_a_page(lines.values()), spell))
    return page.fold("How it was read", Page().add("notes", said_of(lines, Severity.NOTE)))


def without_gold(fits: Collection[Fit]) -> str:
    if any(fit.tally.labelled or fit.method == "calibrated" for fit in fits):
        return ""
    if any(map(has_gold, fits)):
        return "No gold from a sample. Labels on items that were picked for review cannot correct a rate."
    if all(fit.corrected for fit in fits):
        return "No gold. The figures rest on the judges' votes alone, so a mistake that they share goes unseen."
    return "No gold. Until some items are labelled, nobody knows how often the judge is wrong."


def _next_up(step: Step, spell: Spell) -> Page:
    return Page().add("command", (f"Next: {step.sentence}", spell(step)))


def _rate(fit: Fit) -> Tile:
    if standings := rivals_in(fit):
        name = f"Highest {fit.kind.outcome}, {basis(fit).lower()}"
        contest = Standings(fit, standings.column)
        best = contest.ranking.iloc[0]
        sure = f" (chance: {chance(best['p_best'])})" * fit.corrected
        return Tile(name, [contest.sentence], f"{best.name}{sure}")
    lines = filter(None, [beside_raw(fit), sentences.effect(fit)])
    return Tile(f"{sentences.rate_name(fit)}, {basis(fit).lower()}", list(lines), sentences.rate(fit))
