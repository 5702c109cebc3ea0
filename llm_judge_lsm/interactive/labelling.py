"""The labelling widget: the sample, one item at a time, and a refit after each answer."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import anywidget
import ipywidgets as widgets
import traitlets

from llm_judge_lsm.analysis.figures.interval import quantiles
from llm_judge_lsm.analysis.figures.measures import measured
from llm_judge_lsm.analysis.sheets import by_verdict_helps, drawn, for_a_labeller
from llm_judge_lsm.api.pipeline import fit_evidence
from llm_judge_lsm.api.result import Result
from llm_judge_lsm.basics.progress import unwatched
from llm_judge_lsm.basics.words import count, quote
from llm_judge_lsm.core.coding import YES
from llm_judge_lsm.core.fit import Evidence, Fit
from llm_judge_lsm.core.options import Options, ReadOptions
from llm_judge_lsm.errors import Error
from llm_judge_lsm.sources.gold.file import GoldFile
from llm_judge_lsm.sources.relabel import with_more_gold
from llm_judge_lsm.views.pages.blocks import Page
from llm_judge_lsm.views.pages.cards import text_of, votes_on
from llm_judge_lsm.views.text import sentences

from .style import STYLE, script

KEYS = "123456789abcdefghijk"


class Keys(anywidget.AnyWidget):
    """Shows a page, and sends the keys that are pressed anywhere in the labelling widget."""

    _esm, _css = script("keys.js"), STYLE
    html = traitlets.Unicode().tag(sync=True)


class Labelling(widgets.VBox):
    def __init__(self, found: Evidence, options: Options, file: GoldFile, seed: int) -> None:
        self._found, self._options, self._file = found, options, file
        self._tally, self._sources = found.tally, drawn(found.tally, seed, by_verdict_helps(found, options))
        self._order = self._sources.index
        self._ids, self._history = found.tally.items.index.astype(str), list[tuple[int, str | None]]()
        self._fits, self._version, self._first_ranges = ThreadPoolExecutor(1), 0, dict[str, Any]()
        self._latest: Fit | None = None
        answers = {key: (label, partial(self._answer, value)) for key, (label, value) in self._answers().items()}
        self._actions: dict[str, tuple[str, Any]] = {**answers} | {
            "s": ("Skip", partial(self._answer, None)),
            "u": ("Undo", self._undo),
        }
        buttons = [widgets.Button(description=f"{label} ({key})") for key, (label, _) in self._actions.items()]
        for button, key in zip(buttons, self._actions, strict=True):
            button.on_click(lambda _, key=key: self._press(key))
            button.button_style = "primary" if key in answers else ""
        self._card, self._last, self._figures = Keys(), widgets.HTML(), widgets.HTML()
        self._card.on_msg(lambda _, content, __: self._press(content.get("key")))
        super().__init__([self._card, widgets.HBox(buttons), self._figures, self._last])
        self.add_class("lsm-widget").add_class("lsm-labelling")
        self._with_labels()  # a file that does not match is refused before any label is given
        self._show()

    @property
    def result(self) -> Result:
        """The fit with every label so far."""
        self._fits.submit(lambda: None).result()
        return Result(self._latest or self._fit())

    def _answers(self) -> dict[str, tuple[str, str]]:
        coding = self._tally.coding
        if coding.scale == "binary":
            no, yes = ("No", "Yes") if coding.positive in YES else coding.classes
            return {"y": (yes, coding.classes[1]), "n": (no, coding.classes[0])}
        own = all(len(name) == 1 and name.isdigit() for name in coding.classes)
        return {name if own else key: (name, name) for key, name in zip(KEYS, coding.classes, strict=False)}

    def _press(self, key: Any) -> None:
        if key in self._actions:
            try:
                self._actions[key][1]()
                self._show()
            except Error as fault:
                self._last.value = Page().add("warnings", [f"Not saved. {fault}"]).html

    def _answer(self, value: str | None) -> None:
        if self._row is not None:
            self._file.put(self._ids[self._row], value, self._sources[self._row], skipped=value is None)
            self._history.append((self._row, value))

    def _undo(self) -> None:
        answered = self._file.answered()
        earlier = [row for row in self._order[: len(answered)] if self._ids[row] in answered]  # from before a restart
        if rows := [row for row, _ in self._history] or earlier:
            self._file.put(self._ids[rows[-1]], None, self._sources[rows[-1]])
            self._history = self._history[:-1]

    def _show(self) -> None:
        answered = self._file.answered()
        self._row = next((int(row) for row in self._order if self._ids[row] not in answered), None)
        done = f"{count(len(answered), 'answer')} in {self._file.path.name}."
        page = Page()
        if self._row is None:
            page.add("answer", "Every item has an answer.")
        else:
            page.add(
                "cards",
                [{"id": self._ids[self._row], "text": text_of(self._tally, self._row, for_a_labeller(self._tally))}],
                self._question(),
            )
        page.add("remark", f"{done} Click the item to use the keys.")
        self._card.html, last = page.html, Page()
        for row, value in self._history[-1:]:
            if value is not None:
                card = {"id": self._ids[row], "tags": [f"you said {value}"], **votes_on(self._tally, row)}
                last.add("cards", [card], "What the judges said of the last item")
        self._last.value, self._version = last.html, self._version + 1
        self._fits.submit(self._refit, self._version)

    def _question(self) -> str:
        about = f" on {quote(self._found.reading.criterion)}" if self._found.reading.criterion else ""
        coding = self._tally.coding
        return (
            f"Is the right verdict{about} {quote(coding.positive)}?"
            if coding.scale == "binary"
            else f"What is the right verdict{about}?"
        )

    def _with_labels(self) -> Evidence:
        return with_more_gold(self._found, self._file.path if self._file.path.exists() else None, ReadOptions())

    def _fit(self) -> Fit:
        with unwatched():
            return fit_evidence(self._with_labels(), self._options)

    def _refit(self, version: int) -> None:
        if version != self._version:  # a later answer will be fitted instead
            return
        try:
            self._latest = fit = self._fit()
        except Error as fault:
            self._latest, self._figures.value = None, Page().add("remark", f"No figures yet. {fault}").html
            return
        if not fit.corrected:
            self._figures.value = Page().add("remark", sentences.headline(fit)).html
            return
        draws = {"truly positive": fit.estimates.shares[:, 1]} if fit.scale == "binary" else {}
        for name, measure in (
            {"false positives": "fpr", "false negatives": "fnr"} if draws else {"error": "balanced"}
        ).items():
            draws[name] = measured(fit.estimates, measure).mean(axis=1)
        now = {name: quantiles(own, fit.level) for name, own in draws.items()}
        self._first_ranges = self._first_ranges or now
        ranges = [(name, *now[name], *self._first_ranges[name][1:]) for name in now]
        caption = f"{sentences.scope(fit)} Errors are the judges' average. Grey is where you started."
        self._figures.value = Page().add("ranges", ranges, caption=caption).html
