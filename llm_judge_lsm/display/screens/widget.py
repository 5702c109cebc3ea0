"""A screen in a notebook."""

import uuid
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import count as counting
from pathlib import Path
from typing import Any

import anywidget
import traitlets

from llm_judge_lsm.core.words import count
from llm_judge_lsm.core.writing import write_table
from llm_judge_lsm.display.pages.blocks import asset
from llm_judge_lsm.errors import Error

from .screen import ASSETS, STYLE, Screen, is_slow, template


class Widget(anywidget.AnyWidget):
    _css = STYLE
    opening = traitlets.Dict().tag(sync=True)  # so that it shows while the kernel is busy with later cells

    def __init__(self, screen: Screen) -> None:
        self._esm = f"{screen.script}\n{asset('widget.js', ASSETS)}"
        self._screen, self._background, self._name = screen, ThreadPoolExecutor(1), f"lsm-{uuid.uuid4().hex}"
        super().__init__(opening={"name": self._name, "layout": screen.layout, "reply": screen.reply({})[0]})
        self.on_msg(lambda _, request, __: self._receive(request))

    def _ipython_display_(self) -> None:
        """A reopened notebook has lost its widgets, so a picture goes beside each, hidden while the widget lives."""
        from IPython.display import display

        bundle: Any = self._repr_mimebundle_()
        display((bundle[0] if isinstance(bundle, tuple) else bundle) | {"text/plain": self._screen.title}, raw=True)
        display({"text/html": template("still.html", name=self._name, page=self._screen.still().styled)}, raw=True)

    def __repr__(self) -> str:
        return f"<{self._screen.title}: display it in a notebook>"

    def _receive(self, request: dict[str, Any]) -> None:
        if is_slow(request):
            self._background.submit(self._respond, request)
        else:
            self._respond(request)

    def _respond(self, request: dict[str, Any]) -> None:
        reply: dict[str, Any] = {"notice": "Something went wrong. The kernel's log has the details."}
        try:
            reply, form = self._screen.reply(request)
            reply["notice"] = _saved(*form.export) if form.export else reply["notice"]
        finally:
            self.send({"id": request.get("id"), **reply})


class LabellingWidget(Widget):
    def __init__(self, screen: Screen, result: Callable[[], Any]) -> None:
        self._result = result
        super().__init__(screen)

    @property
    def result(self) -> Any:
        """The fit with every label so far: a `Result`, or for several criteria an `Overview`."""
        return self._result()


def _saved(name: str, table: Any) -> str:
    path = next(path for n in counting(1) if not (path := Path(f"{name}-{n}.csv").resolve()).exists())
    try:
        write_table(table, path)
    except Error as fault:
        return str(fault)
    return f"Wrote {count(len(table), 'item')} to {path}."
