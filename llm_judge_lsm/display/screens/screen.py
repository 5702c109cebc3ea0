"""A screen answers the state of its controls with HTML. It keeps none of that state, so any window may ask."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import pandas as pd

from llm_judge_lsm.core.cells import as_number, as_text
from llm_judge_lsm.display.pages.blocks import Page, Reword, asset, rendered
from llm_judge_lsm.display.pages.script import page_script
from llm_judge_lsm.errors import Error

ASSETS = Path(__file__).parent / "assets"
STYLE = asset("page.css") + asset("screen.css", ASSETS)

T = TypeVar("T")
Parts = dict[str, Page | str]  # pages or HTML, by their place in the layout


class Export(NamedTuple):
    name: str  # of the file, without its suffix
    table: pd.DataFrame


@dataclass
class Form:
    """One request. Asking for a control's value puts the control on the page, and sets a default if need be."""

    state: dict[str, str]
    action: str = ""
    controls: list[dict[str, Any]] = field(default_factory=list)
    notice: str = ""
    export: Export | None = None

    def choice(self, name: str, options: Iterable[str], default: str | None = None) -> str:
        """A value that has no control, because links set it. The default is otherwise the first option."""
        options = list(options)
        if self.state.get(name) not in options:
            self.state[name] = options[0] if default is None else default
        return self.state[name]

    def menu(self, name: str, label: str, options: Mapping[str, T], default: T | None = None) -> T:
        """`options` are values by their titles. A menu of one is not shown."""
        if len(options) > 1:
            self.controls.append({"kind": "menu", "name": name, "label": label, "options": list(options)})
        default_title = next((title for title, value in options.items() if value == default), None)
        return options[self.choice(name, options, default_title)]

    def text(self, name: str, label: str, hint: str) -> str:
        self.controls.append({"kind": "search", "name": name, "label": label, "hint": hint})
        return self.state.setdefault(name, "")

    def number(self, name: str, label: str, default: float) -> float:
        """The default also stands in for a box that was emptied, which shows it as a hint."""
        self.controls.append({"kind": "number", "name": name, "label": label, "hint": f"{default:.12g}"})
        number = as_number(self.state.setdefault(name, f"{default:.12g}"))
        return default if number is None else number

    def ratio(self, name: str, label: str, default: float) -> float:
        number = self.number(name, label, default)
        return number if number > 0 else default

    def button(self, action: str, label: str) -> bool:
        """Whether it was just pressed."""
        self.controls.append({"kind": "button", "name": action, "label": label})
        return self.action == action

    def take_controls(self) -> str:
        """The HTML of the controls that were asked for since the last call."""
        html = template("controls.html", controls=self.controls)
        self.controls = []
        return html


class Screen(ABC):
    title: str
    layout: str  # HTML, with an element for each part
    has_charts = True

    @abstractmethod
    def show(self, form: Form) -> Parts:
        """The parts that can be made at once."""

    @abstractmethod
    def catch_up(self, form: Form) -> Parts:
        """The parts that take longer. A host runs it in the background, after each `show`."""

    @abstractmethod
    def still(self) -> Page:
        """What is left in a notebook that has no kernel."""

    @property
    def script(self) -> str:
        return f"{page_script() if self.has_charts else ''}\n;{asset('screen.js', ASSETS)}"

    def reply(self, request: Mapping[str, Any], reword: Reword = str) -> tuple[dict[str, Any], Export | None]:
        """The reply, ready for JSON, and any table to export, which each host hands over in its own way."""
        state = {as_text(name): as_text(value) for name, value in request.get("state", {}).items()}
        form = Form(state, str(request.get("action", "")))
        try:
            parts = self.catch_up(form) if is_slow(request) else self.show(form)
        except Error as fault:
            parts = {}
            form.notice = str(fault)
        html = {name: part.reworded(reword).html if isinstance(part, Page) else part for name, part in parts.items()}
        return {"parts": html, "state": form.state, "notice": reword(form.notice)}, form.export


def is_slow(request: Mapping[str, Any]) -> bool:
    return request.get("action") == "catch up"


def template(name: str, /, **values: Any) -> str:
    return rendered(name, ASSETS, **values)
