"""A page for labelling: who labels, the buttons, and the item below them."""

import json
import uuid
from abc import abstractmethod
from typing import Any, Generic, TypeVar

from llm_judge_lsm.core.answer import AnswerKind
from llm_judge_lsm.core.cells import as_number
from llm_judge_lsm.core.require import require_whole
from llm_judge_lsm.core.schema import UNNAMED
from llm_judge_lsm.display.pages.blocks import Page
from llm_judge_lsm.errors import Error
from llm_judge_lsm.reading.gold.majority import person

from .question import Question
from .screen import Form, Parts, Screen, template
from .sitting import Answer, Sitting, Turn, rater_name

SKIP, UNDO, MORE = "skip", "undo", "more"
STALE = "That item already had its answer, so nothing was saved. This is the next one."
IF_YOURS = 'count as another person\'s. If they are yours, write your name beside them in the "rater" column'


AnySitting = TypeVar("AnySitting", bound=Sitting[Any])


class LabellingScreen(Screen, Generic[AnySitting]):
    layout = template("labeller.html")
    has_charts = False

    def __init__(self, session: AnySitting, rater: str = "", target: int | None = None) -> None:
        if target is not None:
            require_whole("target", target, 1)
        self.session = session
        self._rater = rater
        self._target = target
        self._histories: dict[tuple[str, str], list[Answer]] = {}  # by window and person
        self._names: dict[str, str] = {}  # by window

    @abstractmethod
    def _turn(self, form: Form, rater: str) -> Turn: ...

    @abstractmethod
    def _more(self, turn: Turn) -> int:
        """How many further labels are offered at the end."""

    @abstractmethod
    def _why_it_ends(self, turn: Turn) -> str: ...

    def show(self, form: Form) -> Parts:
        state = form.state
        rater = self._who_labels(form)
        if rater is None:
            return self._asking_who(form)
        undone = self._act(form, rater)
        turn = self._turn(form, rater)

        previous_item = state.get("item")
        question, scale = None, None
        state["item"] = ""
        if turn.criterion is not None and turn.row is not None:
            queue = self.session.queues[turn.criterion]
            question = self._question(form, turn.criterion, turn.row)
            scale = self._scale_fields(turn.criterion)
            state["item"] = json.dumps([turn.criterion, queue.ids[turn.row]])
            state["criterion"] = turn.criterion
        if undone:
            state["comment"] = undone.comment
        elif state["item"] != previous_item:
            state["comment"] = ""

        more = self._more(turn)
        parts: Parts = {
            "progress": template("labeller_progress.html", turn=turn),
            "answers": template(
                "labeller_answers.html",
                question=question,
                scale=scale,
                why_it_ends="" if question else self._why_it_ends(turn),
            ),
            "item": template("labeller_item.html", question=question, more=more, state=state, file=self._file_name),
            "last": self._below_the_item(form, rater),
        }
        if question:
            parts["end"] = ""
        return parts

    def still(self) -> Page:
        return Page().add("remark", f"The labels are saved in {self._file_name}. Run this cell to go on.")

    # What is asked

    def _question(self, form: Form, criterion: str, row: int) -> Question:
        return self.session.queues[criterion].question(row, self._kind(form, criterion))

    def _kind(self, form: Form, criterion: str) -> AnswerKind:
        """On the scale whose ends stand in the form, and at first on the usual one."""
        kind = self.session.queues[criterion].kind
        if not (fields := self._scale_fields(criterion)) or not (usual := kind.usual_ends):
            return kind
        low, high = (as_number(form.state.get(name)) for name in fields)
        kind = kind.reaching((usual[0] if low is None else low, usual[1] if high is None else high))
        form.state |= dict(zip(fields, (kind.classes[0], kind.classes[-1]), strict=True))
        return kind

    def _scale_fields(self, criterion: str) -> tuple[str, str] | None:
        """The names of the controls for a scale's two ends, where a person may move them."""
        queue = self.session.queues[criterion]
        if queue.has_given_classes or queue.kind.usual_ends is None:
            return None
        return f"lowest {criterion}", f"highest {criterion}"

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
        question = self._question(form, criterion, row)
        gold_by_action = {f"answer {choice.label}": choice.gold for choice in question.choices} | {SKIP: None}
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
        return page

    @property
    def _file_name(self) -> str:
        return self.session.file.path.name
