"""The change between two versions, and a series of runs, as pages."""

import pandas as pd

from llm_judge_lsm.analysis.cases import ABSENT, BROKE, FIXED, MOVED
from llm_judge_lsm.analysis.change import Basis, Difference
from llm_judge_lsm.core.findings import UNSURE, Severity
from llm_judge_lsm.core.words import quote
from llm_judge_lsm.display.charts.history_chart import history
from llm_judge_lsm.display.text import change as of_a_change
from llm_judge_lsm.display.text import history as of_a_history
from llm_judge_lsm.display.text.change import Differences
from llm_judge_lsm.display.text.history import Timelines

from .blocks import Page
from .board import Boards, only_run
from .cards import Card
from .headline import Tile, doubts_page

CASES_SHOWN = 10
BY_THE_VERDICTS = "Unlike the figure, these lists take the judge's word for each output that has no label."
TEXTS = {
    "input": "input",
    "output_before": "output before",
    "output_after": "output after",
    "reason": "the judge's reason",
}


def change_page(differences: Differences, spell: of_a_change.SpellLabels) -> Page:
    page = doubts_page(of_a_change.said(differences, Severity.WARNING, UNSURE))
    for criterion, difference in differences.items():
        title, *lines = of_a_change.headline(difference, criterion if len(differences) > 1 else "")
        if difference.matched.kind.has_mean:
            title = f"{title.rpartition(': ')[0]}, {of_a_change.basis(difference).lower()}"
            lines.append(of_a_change.counts_beside_the_figure(difference))
            page.add("tiles", [Tile(title, lines, of_a_change.figure(difference))])
        else:
            page.add("table", of_a_change.share_rows(difference), title, " ".join(lines))
        listed = difference.cases[difference.cases["outcome"].isin([BROKE, MOVED, FIXED])]
        if difference.basis is not Basis.RAW and (listed["labels"] < 2).any():
            page.add("remark", BY_THE_VERDICTS)
        for outcome in (BROKE, MOVED, FIXED, ABSENT):
            page.extend(_cases(difference, outcome))
    page.add("warnings", of_a_change.said(differences, Severity.WARNING))
    sentence, labels = of_a_change.next_step(differences)
    if labels:
        return page.add("command", (f"Next: {sentence}", spell(labels)[0].strip()))
    return page.add("answer", sentence)


def history_page(timelines: Timelines, spell: of_a_history.SpellLabels) -> Page:
    page = doubts_page(of_a_history.said(timelines, Severity.WARNING, UNSURE))
    for criterion, timeline in timelines.items():
        title = of_a_history.title(timeline, criterion if len(timelines) > 1 else "")
        page.chart(history(timeline), title, of_a_history.scope({criterion: timeline}), wide=True)
        for event in timeline.events:
            sentence = of_a_history.event_sentence(timeline, event)
            page.add(*(("warnings", [sentence]) if timeline.is_an_alarm(event) else ("answer", sentence)))
            if event in timeline.steps:
                page.extend(_cases(timeline.steps[event], BROKE))
        page.add("warnings", of_a_history.silences(timeline))
        table = [
            [*row, mark]
            for row, mark in zip(of_a_history.rows(timeline), ["", *of_a_history.marks(timeline)], strict=True)
        ]
        page.fold("Run by run", Page().add("table", table))
    page.add("warnings", of_a_history.said(timelines, Severity.WARNING))
    sentence, wants_labels = of_a_history.on_the_labels(timelines)
    return page.add("command", (sentence, spell()[0].strip())) if wants_labels else page.add("remark", sentence)


def below_a_lead(summary: Page, boards: Boards) -> Page:
    """Below a change or a trend, a summary says if it is of one run, and leaves the next step to them."""
    run = only_run(boards)
    return Page().add("answer", run and f"This is the run {quote(run)} alone.").extend(summary.without("command"))


def _cases(difference: Difference, outcome: str) -> Page:
    cases = difference.cases[difference.cases["outcome"] == outcome]
    cards = [_card(str(name), case) for name, case in cases.head(CASES_SHOWN).iterrows()]
    title = f"{outcome.capitalize()}: {len(cases):,}" + (
        f", of which the first {CASES_SHOWN}" if len(cases) > len(cards) else ""
    )
    return Page().fold(title, Page().add("cards", cards))


def _card(name: str, case: pd.Series) -> Card:
    tags = [f"{case['before']} to {case['after']}"] if pd.notna(case["after"]) else []
    tags += ["by the labels"] if case["labels"] == 2 else []
    return Card(name, {title: str(case[column]) for column, title in TEXTS.items() if pd.notna(case[column])}, tags)
