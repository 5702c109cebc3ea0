"""The labeller for one run: a sample of its items, beside the narrowing figures."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from llm_judge_lsm.analysis import rates
from llm_judge_lsm.analysis.contest import Contest
from llm_judge_lsm.analysis.intervals import interval
from llm_judge_lsm.analysis.steps import VIEW
from llm_judge_lsm.analysis.systems import changes_sides
from llm_judge_lsm.core.cells import as_number
from llm_judge_lsm.core.findings import warnings_in
from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.core.words import percent, percent_range, quote
from llm_judge_lsm.display.pages import headline
from llm_judge_lsm.display.pages.blocks import Page
from llm_judge_lsm.display.pages.cards import Card, cards_of
from llm_judge_lsm.display.text import sentences
from llm_judge_lsm.display.text.next_step import Spell
from llm_judge_lsm.display.text.table_cells import ends_of
from llm_judge_lsm.errors import Error

from .labeller import MORE, LabellingScreen
from .question import systems_of_pair
from .screen import Form, Parts
from .session import Session, milestone
from .sitting import Answer, Turn

ABOUT_THE_SAMPLE = ("new_items",)  # the codes of a fit's warnings that labelling mends

Span = tuple[float, float]  # the ends of a bar, from 0 to 1


class Figure(NamedTuple):
    name: str
    text: str
    span: Span


class Labeller(LabellingScreen[Session]):
    title = "Label items"

    def __init__(self, session: Session, spell: Spell, rater: str = "", target: int | None = None) -> None:
        super().__init__(session, rater, target)
        self._spell = spell
        self._first_spans: dict[tuple[str, str], Span] = {}  # by criterion and figure

    def catch_up(self, form: Form) -> Parts:
        criterion = form.choice("criterion", self.session.queues)
        try:
            figures = self._figures(criterion)
            findings = self.session.fit(criterion).findings
            end = self._closing_summary() if form.state.get("item") == "" else ""
        except Error as fault:
            return {"figures": Page().add("remark", f"No figures yet. {fault}")}
        doubts = warnings_in(finding for finding in findings if finding.code in ABOUT_THE_SAMPLE and not end)
        return {"figures": figures, "end": end, "doubts": Page().add("warnings", doubts)}

    def _turn(self, form: Form, rater: str) -> Turn:
        """The target stays where it was set, until more is asked for or another person takes over."""
        target = self._target
        if form.action == MORE:
            target = None
        elif form.state.get("target of") == rater:
            target = int(as_number(form.state.get("target")) or 0) or target
        turn = self.session.turn(rater, target)
        form.state |= {"target": str(turn.target), "target of": rater}
        return turn

    def _more(self, turn: Turn) -> int:
        return min(milestone(turn.labels) - turn.labels, turn.left)

    def _why_it_ends(self, turn: Turn) -> str:
        return "That is the target." if self._more(turn) else "Every item has an answer."

    def _below_the_item(self, form: Form, rater: str) -> Page:
        page = super()._below_the_item(form, rater)
        for answer in self._answers_on_the_last_item(form):
            title = f"What the judge said of the last item{self._on_criterion(answer.criterion)}"
            page.add("cards", [self._judges_card(form, answer)], title, wide=False)
        return page

    def _answers_on_the_last_item(self, form: Form) -> list[Answer]:
        """An item may be asked about under several criteria. The judge is heard only after the last of them."""

        def item(criterion: str, row: int) -> str:
            return str(self.session.queues[criterion].ids[row])

        history = self._history(form)[-len(self.session.queues) :]
        if not history:
            return []
        last, on_screen = item(history[-1].criterion, history[-1].row), self._item_on_screen(form)
        if on_screen and item(*on_screen) == last:
            return []
        return [answer for answer in history if answer.gold and item(answer.criterion, answer.row) == last]

    def _judges_card(self, form: Form, answer: Answer) -> Card:
        """In the words of the buttons, as a pair's "a" may have been shown as output 2."""
        tally = self.session.queues[answer.criterion].tally
        question = self._question(form, answer.criterion, answer.row)
        card = cards_of(replace(tally, kind=tally.kind.in_the_words_of(question.choices)), [answer.row])[0]
        said = next((choice.label for choice in question.choices if choice.gold == answer.gold), answer.gold)
        systems = [f"{title} is {system}" for title, system in systems_of_pair(question, card.text).items()]
        return replace(card, text={}, tags=[*systems, f"you said: {said}"])

    def _figures(self, criterion: str) -> Page:
        fit = self.session.fit(criterion)
        figures = []
        caption = f"With {sentences.labels_given(fit)}{self._on_criterion(criterion)}."
        if outcome := _outcome_figure(fit):
            figures.append(outcome)
        if fit.corrected:
            best = Contest(fit).ranking.iloc[0]
            for rate, error in fit.kind.error_rates.items():
                value, low, high = ends_of(best, rate)
                figures.append(Figure(error.name.capitalize(), percent_range(value, low, high), (low, high)))
            if len(fit.tally.judges) > 1:
                caption += f" Errors of {quote(best.name)}."
        rows = []
        for figure in figures:
            first_span = self._first_spans.setdefault((criterion, figure.name), figure.span)
            rows.append({"name": figure.name, "figure": figure.text, "bars": [first_span, figure.span]})
        return Page().add("ranges", rows, caption=f"{caption} Grey is where you started.")

    def _closing_summary(self) -> Page:
        """The dashboard's headline, but with the dashboard itself as the next step."""
        fits = self.session.fits()
        first, *others = fits.values()
        page = headline.of_criteria(fits, self._spell) if others else headline.of_a_fit(first, self._spell)
        return page.without("command").extend(headline.next_up(VIEW, self._spell))

    def _on_criterion(self, criterion: str) -> str:
        return f" on {quote(criterion)}" if len(self.session.queues) > 1 else ""


def _outcome_figure(fit: Fit) -> Figure | None:
    """The true rate, mean score or win rate, where one figure can sum up the items."""
    if not fit.kind.has_mean or changes_sides(fit.tally):
        return None
    draws = rates.true_draws(fit)
    if not np.isfinite(draws).all():
        return None
    truth = interval(draws, fit.level)
    if fit.corrected:
        text = fit.kind.show_range(truth.value, truth.low, truth.high)
    else:
        text = f"{percent(truth.low)} to {percent(truth.high)}"
    bottom, length = fit.kind.points.min(), np.ptp(fit.kind.points)
    return Figure(sentences.rate_name(fit), text, ((truth.low - bottom) / length, (truth.high - bottom) / length))
