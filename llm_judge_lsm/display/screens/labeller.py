"""The labeller's page: the buttons and the narrowing figures stay above, and the item changes below them."""

import json
import uuid
from dataclasses import astuple, dataclass, field, replace
from typing import Any

import numpy as np

from llm_judge_lsm.analysis import rates
from llm_judge_lsm.analysis.contest import Contest
from llm_judge_lsm.analysis.intervals import interval
from llm_judge_lsm.analysis.steps import VIEW
from llm_judge_lsm.analysis.systems import changes_sides
from llm_judge_lsm.core.answer import Choice
from llm_judge_lsm.core.cells import as_number, digest
from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.core.headings import SIDES, Heading, the_output
from llm_judge_lsm.core.require import require_whole
from llm_judge_lsm.core.words import count, number_range, percent, percent_range, quote
from llm_judge_lsm.display.pages import headline
from llm_judge_lsm.display.pages.blocks import Page
from llm_judge_lsm.display.pages.cards import cards_of, text_of
from llm_judge_lsm.display.text import sentences
from llm_judge_lsm.display.text.next_step import Spell
from llm_judge_lsm.errors import Error
from llm_judge_lsm.reading.shapes.sides import outputs_by_side

from .screen import Form, Parts, Screen, template
from .session import Queue, Session, Turn, milestone, rater_name

LONGEST_DETAIL = 60

SKIP, UNDO, MORE = "skip", "undo", "more"
STALE = "That item already had its answer, so nothing was saved. This is the next one."
OWN_FILE = "For a second opinion on the same items, label into another file."


@dataclass
class Question:
    text: str
    answers: list[Choice]
    details: dict[str, str] = field(default_factory=dict)  # short facts, such as its id
    shown: dict[str, str] = field(default_factory=dict)
    pair: list[dict[str, str]] = field(default_factory=list)
    beside: dict[str, str] = field(default_factory=dict)  # what it is judged by


def question_on(queue: Queue, row: int) -> Question:
    kind, criterion = queue.tally.kind, queue.found.reading.criterion
    texts, item = text_of(queue.tally, row, queue.columns), queue.ids[row]
    about = f" on {quote(criterion)}" if criterion else ""
    question = Question(kind.question(about), kind.choices, {"item": item})
    if kind.paired and (sides := outputs_by_side(queue.tally.items[queue.columns])):
        _blind(question, texts, sides, turned=int(digest(item), 16) % 2 == 1)
    elif queue.tally.systems and the_output(texts):  # nor should a system's name sway its label
        question.details = {}
        texts = {name: text for name, text in texts.items() if name not in ("system", "run")}
    if criterion and len(criterion) > LONGEST_DETAIL:
        question.beside["criterion"] = criterion
    for name, text in texts.items():
        if Heading(name).names("reference", "contexts", "rubric"):
            question.beside[name] = text
        elif len(text) <= LONGEST_DETAIL and len(text.split()) <= 2 and not Heading(name).names("input", "output"):
            question.details[name] = text
        else:
            question.shown[name] = text
    question.shown = dict(sorted(question.shown.items(), key=lambda own: Heading(own[0]).names("output")))
    question.beside = dict(sorted(question.beside.items(), key=lambda own: not Heading(own[0]).names("rubric")))
    return question


def _blind(question: Question, texts: dict[str, str], sides: list[tuple[str, str]], turned: bool) -> None:
    """People lean to a side or a name as judges do. So the sides are shuffled, and the systems and the id hidden."""
    order = (1, 0) if turned else (0, 1)
    for number, side in enumerate(order, start=1):
        titles = [f"Output {number}" + f": {names[0][:-1].strip('_ ')}" * (len(sides) > 1) for names in sides]
        question.pair.append({title: texts.pop(names[side], "") for title, names in zip(titles, sides, strict=True)})
    for name in SIDES:
        texts.pop(name, None)
    question.details = {}
    question.answers[:2] = [Choice(str(n), f"{n} is better", "ab"[side]) for n, side in enumerate(order, start=1)]


@dataclass(frozen=True)
class Given:
    criterion: str
    row: int
    gold: str | None  # None for a skip
    rater: str
    comment: str


class Labeller(Screen):
    title, has_charts = "Label items", False
    layout = template("labeller.html")

    def __init__(self, session: Session, spell: Spell, rater: str = "", target: int | None = None) -> None:
        require_whole("target", 1 if target is None else target, 1)
        self.session, self._spell, self._rater, self._target = session, spell, rater, target
        self._histories: dict[str, list[Given]] = {}  # by window
        self._first_ranges: dict[tuple[str, str], list[float]] = {}

    def show(self, form: Form) -> Parts:
        state, rater = form.state, rater_name(form.state.setdefault("rater", self._rater))
        comment = self._act(form, rater)
        turn, asked = self._turn(form, rater), state.get("item")
        question = None
        if turn.criterion is not None and turn.row is not None:
            queue = self.session.queues[turn.criterion]
            question = question_on(queue, turn.row)
            state |= {"item": json.dumps([turn.criterion, queue.ids[turn.row]]), "criterion": turn.criterion}
        else:
            state["item"] = ""
        if comment is not None or state["item"] != asked:
            state["comment"] = comment or ""
        values: dict[str, Any] = {
            "turn": turn,
            "question": question,
            "more": min(milestone(turn.labels) - turn.labels, turn.left),
        }
        values |= {"file": self.session.file.path.name, "typed": bool(state.get("typed"))}
        parts: Parts = {name: template(f"labeller_{name}.html", **values) for name in ("progress", "answers", "item")}
        return parts | {"last": self._below(form, rater)} | ({"end": ""} if question else {})

    def catch_up(self, form: Form) -> Parts:
        criterion = form.choice("criterion", self.session.queues)
        try:
            figures = self._figures(criterion, self.session.fit(criterion))
            end = "" if form.state.get("item") else self._end(self.session.fits())
        except Error as fault:
            return {"figures": Page().add("remark", f"No figures yet. {fault}")}
        return {"figures": figures, "end": end}

    def _end(self, fits: dict[str, Fit]) -> Page:
        first, *others = fits.values()
        page = headline.of_criteria(fits, self._spell) if others else headline.of_a_fit(first, self._spell)
        page = Page([own for own in page.blocks if own.kind != "command"])
        return page.add("command", (f"Next: {VIEW.sentence}", self._spell(VIEW)))

    def still(self) -> Page:
        return Page().add("remark", f"The labels are saved in {self.session.file.path.name}. Run this cell to go on.")

    def _turn(self, form: Form, rater: str) -> Turn:
        """The target stays where it was set, until more is asked for or another person takes over."""
        kept = form.state.get("target of") == rater and as_number(form.state.get("target"))
        turn = self.session.turn(rater, None if form.action == MORE else int(kept or 0) or self._target)
        form.state |= {"target": str(turn.target), "target of": rater}
        return turn

    def _act(self, form: Form, rater: str) -> str | None:
        """Returns the comment of an answer that was taken back."""
        try:
            if form.action == UNDO:
                return self._undo(form)
            if form.action and (asked := self._asked(form.state.get("item"))):
                self._answer(form, rater, *asked)
        except Error as fault:
            form.notice = f"Not saved. {fault}"
        return None

    def _answer(self, form: Form, rater: str, criterion: str, row: int) -> None:
        question = question_on(self.session.queues[criterion], row)
        answers = {f"answer {own.key}": own.gold for own in question.answers} | {SKIP: None}
        if form.action not in answers:
            return
        given = Given(criterion, row, answers[form.action], rater, form.state.get("comment", "").strip())
        if self.session.answer(*astuple(given)):
            self._history(form).append(given)
        else:
            form.notice = STALE

    def _undo(self, form: Form) -> str | None:
        """Never by the order of the file, which may have been sorted since."""
        if not (history := self._history(form)):
            form.notice = (
                f"Nothing to undo in this window. To change an older label, edit {self.session.file.path.name}."
            )
            return None
        self.session.take_back(history[-1].criterion, history[-1].row, history[-1].rater)
        return history.pop().comment

    def _history(self, form: Form) -> list[Given]:
        return self._histories.setdefault(form.state.setdefault("window", uuid.uuid4().hex), [])

    def _asked(self, named: str | None) -> tuple[str, int] | None:
        """The criterion and the row of the item that the page names."""
        try:
            criterion, item = json.loads(named or "")
            return criterion, self.session.queues[criterion].ids.get_loc(str(item))
        except (ValueError, KeyError, TypeError):
            return None

    def _below(self, form: Form, rater: str) -> Page:
        """The judge is heard only once the person is done with that item."""
        page, queues = Page().add("warnings", self.session.warnings), self.session.queues
        if rater and (nameless := self.session.nameless()):
            page.add("remark", f"Taken as yours: {count(nameless, 'label')} with no name. {OWN_FILE}")
        asked = self._asked(form.state["item"])
        for last in self._history(form)[-1:]:
            if last.gold and not (asked and queues[asked[0]].ids[asked[1]] == queues[last.criterion].ids[last.row]):
                card = cards_of(queues[last.criterion].tally, [last.row])[0]
                systems = [f"{name[-1]} is {card.text[name]}" for name in SIDES if name in card.text]
                card = replace(card, text={}, tags=[*systems, f"you said {last.gold}"])
                page.add("cards", [card], "What the judge said of the last item" + self._on(last.criterion))
        return page

    def _on(self, criterion: str) -> str:
        return f" on {quote(criterion)}" * (len(self.session.queues) > 1)

    def _figures(self, criterion: str, fit: Fit) -> Page:
        kind, figures = fit.kind, dict[str, tuple[float, ...]]()
        if kind.has_mean and not changes_sides(fit.tally) and np.isfinite(draws := rates.true_draws(fit)).all():
            figures[sentences.rate_name(fit)] = astuple(interval(draws, fit.level))
        if fit.corrected:
            best = Contest(fit).ranking.iloc[0]
            for rate, error in kind.error_rates.items():
                figures[error.name.capitalize()] = tuple(best[[rate, f"{rate}_low", f"{rate}_high"]])
        rows = [self._range(criterion, fit, name, ends) for name, ends in figures.items()]
        caption = f"With {count(fit.tally.labelled, 'label')}{self._on(criterion)}"
        caption += f". Errors of {quote(best.name)}." if fit.corrected and len(fit.tally.judges) > 1 else "."
        return Page().add("ranges", rows, caption=f"{caption} Grey is where you started.")

    def _range(self, criterion: str, fit: Fit, name: str, ends: tuple[float, ...]) -> dict[str, Any]:
        scores, is_mean = fit.kind.points, fit.kind.rated and name == sentences.rate_name(fit)
        bar = [(end - scores.min()) / np.ptp(scores) if is_mean else end for end in ends[1:]]
        said = (
            (number_range if is_mean else percent_range)(*ends)
            if fit.corrected
            else f"{percent(ends[1])} to {percent(ends[2])}"
        )
        return {"name": name, "figure": said, "bars": [self._first_ranges.setdefault((criterion, name), bar), bar]}
