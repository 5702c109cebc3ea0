"""A screen in a notebook."""

import itertools
import uuid
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import anywidget
import traitlets

from llm_judge_lsm.core.words import count
from llm_judge_lsm.core.writing import write_table
from llm_judge_lsm.display.pages.blocks import asset
from llm_judge_lsm.errors import Error

from .screen import ASSETS, STYLE, Export, Screen, is_slow, template


class Widget(anywidget.AnyWidget):
    _css = STYLE
    opening = traitlets.Dict().tag(sync=True)  # so that it shows while the kernel is busy with later cells

    def __init__(self, screen: Screen) -> None:
        self._esm = f"{screen.script}\n{asset('widget.js', ASSETS)}"
        self._screen = screen
        self._background = ThreadPoolExecutor(1)
        self._name = f"lsm-{uuid.uuid4().hex}"
        first_reply, _ = screen.reply({})
        super().__init__(opening={"name": self._name, "layout": screen.layout, "reply": first_reply})
        self.on_msg(lambda _, request, __: self._receive(request))

    def _ipython_display_(self) -> None:
        """A reopened notebook has lost its widgets, so a picture goes beside each, hidden while the widget lives."""
        from IPython.display import display

        bundle: Any = self._repr_mimebundle_()
        data = bundle[0] if isinstance(bundle, tuple) else bundle  # it may come with metadata
        display(data | {"text/plain": self._screen.title}, raw=True)
        picture = template("still.html", name=self._name, page=self._screen.still().still_html)
        display({"text/html": picture}, raw=True)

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
            reply, export = self._screen.reply(request)
            if export:
                reply["notice"] = _save(export)
        finally:
            self.send({"id": request.get("id"), **reply})


class LabellingWidget(Widget):
    _stands_for_its_result_ = True

    def __init__(self, screen: Screen, result: Callable[[], Any]) -> None:
        self._result = result
        super().__init__(screen)

    @property
    def result(self) -> Any:
        """The fit with every label so far: a `Result`, for several criteria an `Overview`, or a `Change`."""
        return self._result()


def _save(export: Export) -> str:
    """Writes it to a new file in the working folder, and returns the notice."""
    numbered = (Path(f"{export.name}-{number}.csv").resolve() for number in itertools.count(1))
    path = next(path for path in numbered if not path.exists())
    try:
        write_table(export.table, path)
    except Error as fault:
        return str(fault)
    return f"Wrote {count(len(export.table), 'item')} to {path}."
