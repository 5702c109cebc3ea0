"""The labeller's page: the buttons and the narrowing figures stay above, and the item changes below them."""

import json
import uuid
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
from llm_judge_lsm.core.headings import SIDES
from llm_judge_lsm.core.require import require_whole
from llm_judge_lsm.core.schema import UNNAMED
from llm_judge_lsm.core.words import count, percent, percent_range, quote
from llm_judge_lsm.display.pages import headline
from llm_judge_lsm.display.pages.blocks import Page
from llm_judge_lsm.display.pages.cards import Card, cards_of
from llm_judge_lsm.display.text import sentences
from llm_judge_lsm.display.text.next_step import Spell
from llm_judge_lsm.display.text.table_cells import ends_of
from llm_judge_lsm.errors import Error
from llm_judge_lsm.reading.gold.majority import person

from .question import question_on
from .screen import Form, Parts, Screen, template
from .session import Answer, Session, Turn, milestone, rater_name

SKIP, UNDO, MORE = "skip", "undo", "more"
STALE = "That item already had its answer, so nothing was saved. This is the next one."
IF_YOURS = 'count as another person\'s. If they are yours, write your name beside them in the "rater" column'
ABOUT_THE_SAMPLE = ("new_items",)  # the codes of a fit's warnings that labelling mends

Span = tuple[float, float]  # the ends of a bar, from 0 to 1


class Figure(NamedTuple):
    name: str
    text: str
    span: Span


class Labeller(Screen):
    title = "Label items"
    layout = template("labeller.html")
    has_charts = False

    def __init__(self, session: Session, spell: Spell, rater: str = "", target: int | None = None) -> None:
        if target is not None:
            require_whole("target", target, 1)
        self.session = session
        self._spell = spell
        self._rater = rater
        self._target = target
        self._histories: dict[tuple[str, str], list[Answer]] = {}  # by window and person
        self._names: dict[str, str] = {}  # by window
        self._first_spans: dict[tuple[str, str], Span] = {}  # by criterion and figure

    def show(self, form: Form) -> Parts:
        state = form.state
        rater = self._who_labels(form)
        if rater is None:
            return self._asking_who(form)
        undone = self._act(form, rater)
        turn = self._turn(form, rater)

        previous_item = state.get("item")
        question = None
        state["item"] = ""
        if turn.criterion is not None and turn.row is not None:
            queue = self.session.queues[turn.criterion]
            question = question_on(queue, turn.row)
            state["item"] = json.dumps([turn.criterion, queue.ids[turn.row]])
            state["criterion"] = turn.criterion
        if undone:
            state["comment"] = undone.comment
        elif state["item"] != previous_item:
            state["comment"] = ""

        more = min(milestone(turn.labels) - turn.labels, turn.left)
        typed = bool(state.get("typed"))
        parts: Parts = {
            "progress": template("labeller_progress.html", turn=turn),
            "answers": template("labeller_answers.html", question=question, more=more),
            "item": template("labeller_item.html", question=question, more=more, typed=typed, file=self._file_name),
            "last": self._below_the_item(form, rater),
        }
        if question:
            parts["end"] = ""
        return parts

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

    def still(self) -> Page:
        return Page().add("remark", f"The labels are saved in {self._file_name}. Run this cell to go on.")

    # Who labels

    def _who_labels(self, form: Form) -> str | None:
        """None if the page must ask. A new window keeps the name, where only one person can be meant."""
        state = form.state
        if "rater" not in state:
            names = self._names_in_use(with_the_files=not self._rater)
            state["rater"] = names[0] if len(names) == 1 else ""
        typed = state["rater"].strip()
        self._names[self._window(form)] = typed
        if not typed and any(self._names_in_use()):
            return None
        name = rater_name(typed)
        return next((known for known in self.session.labels_by_rater() if person(known) == person(name)), name)

    def _names_in_use(self, with_the_files: bool = True) -> list[str]:
        """One for each person. It is empty for the labels that have no name."""
        in_the_file = list(self.session.labels_by_rater()) if with_the_files else []
        on_pages = [rater_name(name) for name in (self._rater, *self._names.values()) if name]
        return list({person(name): name for name in (*on_pages, *in_the_file)}.values())

    def _asking_who(self, form: Form) -> Parts:
        form.state.pop("item", None)
        names = {name or "No name": name or UNNAMED for name in self._names_in_use()}
        return {
            "progress": template("labeller_progress.html", turn=None),
            "answers": template("labeller_who.html", names=names),
            **dict.fromkeys(("item", "end", "last"), ""),
        }

    # What the person does

    def _act(self, form: Form, rater: str) -> Answer | None:
        """Carries out the form's action. Returns the answer that it took back, if any."""
        undone = None
        try:
            if form.action == UNDO:
                undone = self._undo(form)
            elif form.action:
                self._answer(form, rater)
            self.session.file.catch_up()
        except Error as fault:
            form.notice = f"Not saved. {fault}"
        if self.session.file.is_behind and not form.notice:
            form.notice = self._close_the_file()
        return undone

    def _close_the_file(self) -> str:
        spare = self.session.file.spare
        return (
            f"{self._file_name} is open in another program, such as Excel. Please close it there. Your answers are "
            f"kept{f' in {spare.name}' if spare else ''}, and are saved with the next one or when you reload this page."
        )

    def _answer(self, form: Form, rater: str) -> None:
        on_screen = self._item_on_screen(form)
        if on_screen is None:
            return
        criterion, row = on_screen
        question = question_on(self.session.queues[criterion], row)
        gold_by_action = {f"answer {choice.key}": choice.gold for choice in question.choices} | {SKIP: None}
        if form.action not in gold_by_action:
            return
        answer = Answer(criterion, row, gold_by_action[form.action], rater, form.state.get("comment", "").strip())
        if self.session.save(answer):
            self._history(form).append(answer)
        else:
            form.notice = STALE

    def _undo(self, form: Form) -> Answer | None:
        """Takes back this person's last answer in this window. The file may have been sorted since."""
        history = self._history(form)
        if not history:
            form.notice = f"Nothing to undo in this window. To change an older label, edit {self._file_name}."
            return None
        self.session.take_back(history[-1])
        return history.pop()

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

    def _history(self, form: Form) -> list[Answer]:
        return self._histories.setdefault((self._window(form), person(rater_name(form.state["rater"]))), [])

    def _window(self, form: Form) -> str:
        return form.state.setdefault("window", uuid.uuid4().hex)

    def _item_on_screen(self, form: Form) -> tuple[str, int] | None:
        """The criterion and the row of the item that the window shows."""
        try:
            criterion, item = json.loads(form.state.get("item") or "")
            return criterion, self.session.queues[criterion].ids.get_loc(str(item))
        except (ValueError, KeyError, TypeError):
            return None

    # What stands around the item

    def _below_the_item(self, form: Form, rater: str) -> Page:
        page = Page().add("warnings", self.session.warnings)
        if rater and (nameless := self.session.labels_by_rater()[""]):
            page.add("remark", f"Labels with no name, of which {self._file_name} has {nameless:,}, {IF_YOURS}.")
        history = self._history(form)
        if history and history[-1].gold and not self._is_still_on_screen(history[-1], form):
            title = f"What the judge said of the last item{self._on_criterion(history[-1].criterion)}"
            page.add("cards", [self._judges_card(history[-1])], title)
        return page

    def _is_still_on_screen(self, answer: Answer, form: Form) -> bool:
        """An item may be asked about under several criteria. The judge is heard only after the last of them."""
        on_screen = self._item_on_screen(form)
        if on_screen is None:
            return False
        criterion, row = on_screen
        queues = self.session.queues
        return queues[criterion].ids[row] == queues[answer.criterion].ids[answer.row]

    def _judges_card(self, answer: Answer) -> Card:
        card = cards_of(self.session.queues[answer.criterion].tally, [answer.row])[0]
        systems = [f"{column[-1]} is {card.text[column]}" for column in SIDES if column in card.text]
        return replace(card, text={}, tags=[*systems, f"you said {answer.gold}"])

    def _figures(self, criterion: str) -> Page:
        fit = self.session.fit(criterion)
        figures = []
        caption = f"With {count(fit.tally.labelled, 'label')}{self._on_criterion(criterion)}."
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

    @property
    def _file_name(self) -> str:
        return self.session.file.path.name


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
