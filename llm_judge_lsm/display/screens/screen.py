"""A screen answers the state of its controls with HTML. It keeps none of that state, so any window may ask."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from llm_judge_lsm.core.cells import as_number, as_text
from llm_judge_lsm.display.pages.blocks import Page, asset, page_script, rendered
from llm_judge_lsm.errors import Error

T = TypeVar("T")
ASSETS = Path(__file__).parent / "assets"
STYLE = asset("page.css") + asset("screen.css", ASSETS)
Parts = dict[str, Page | str]  # pages or HTML, by their place in the layout


@dataclass
class Form:
    """One request. Asking for a control's value puts the control on the page, and mends a value that it lacks."""

    state: dict[str, str]
    action: str = ""
    controls: list[dict[str, Any]] = field(default_factory=list)
    notice: str = ""
    export: tuple[str, pd.DataFrame] | None = None

    def choice(self, name: str, options: Iterable[str], default: str | None = None) -> str:
        """A value that links set."""
        options = list(options)
        if self.state.get(name) not in options:
            self.state[name] = options[0] if default is None else default
        return self.state[name]

    def menu(self, name: str, label: str, options: Mapping[str, T], default: T | None = None) -> T:
        """With one option, there is nothing to show."""
        self.controls += [{"kind": "menu", "name": name, "label": label, "options": list(options)}] * (len(options) > 1)
        return options[self.choice(name, options, next((key for key in options if options[key] == default), None))]

    def text(self, name: str, label: str, hint: str) -> str:
        self.controls.append({"kind": "search", "name": name, "label": label, "hint": hint})
        return self.state.setdefault(name, "")

    def ratio(self, name: str, label: str, default: float) -> float:
        self.controls.append({"kind": "number", "name": name, "label": label})
        number = as_number(self.state.setdefault(name, f"{default:g}"))
        return number if number and number > 0 else default

    def button(self, action: str, label: str) -> bool:
        self.controls.append({"kind": "button", "name": action, "label": label})
        return self.action == action

    def taken(self) -> str:
        """The controls so far, as HTML."""
        controls, self.controls = self.controls, []
        return template("controls.html", controls=controls)


class Screen(ABC):
    title: str
    layout: str  # with an element for each part
    has_charts = True

    @abstractmethod
    def show(self, form: Form) -> Parts:
        """At once."""

    @abstractmethod
    def catch_up(self, form: Form) -> Parts:
        """What takes longer. A host runs it in the background, after each `show`."""

    @abstractmethod
    def still(self) -> Page:
        """What is left in a notebook that has no kernel."""

    @property
    def script(self) -> str:
        return f"{page_script() if self.has_charts else ''}\n;{asset('screen.js', ASSETS)}"

    def reply(self, request: Mapping[str, Any], reword: Callable[[str], str] = str) -> tuple[dict[str, Any], Form]:
        """In plain values. The form may hold an export, which each host hands over in its own way."""
        state = {as_text(name): as_text(value) for name, value in request.get("state", {}).items()}
        form = Form(state, str(request.get("action", "")))
        try:
            parts = self.catch_up(form) if is_slow(request) else self.show(form)
        except Error as fault:
            parts, form.notice = {}, str(fault)
        html = {name: part.reworded(reword).html if isinstance(part, Page) else part for name, part in parts.items()}
        return {"parts": html, "state": form.state, "notice": reword(form.notice)}, form


def is_slow(request: Mapping[str, Any]) -> bool:
    return request.get("action") == "catch up"


def template(name: str, /, **values: Any) -> str:
    return rendered(name, ASSETS, **values)
