"""The dashboard: controls in ipywidgets above one sheet, which gets only the page that is on view."""

from functools import cache

import anywidget
import ipywidgets as widgets
import traitlets

from ..errors import Error
from ..results import sentences
from . import sections
from .page import Page, asset, with_vega
from .tabs import VIEWS


class Sheet(anywidget.AnyWidget):
    _esm = with_vega("sheet.js") + "\nexport default { render: globalThis.llmJudgeLsmSheet };"
    _css = asset("page.css") + asset("widgets.css")
    html = traitlets.Unicode().tag(sync=True)


class Dashboard(widgets.VBox):
    def __init__(self, board: sections.Board) -> None:
        self._board, self._drawing, self._sheet = board, False, Sheet()
        self._view = cache(lambda title, name: VIEWS[title](board, name, self._draw))
        self._run = widgets.Dropdown(
            description="Run", options=list(board.results), style={"description_width": "initial"}
        )
        self._tabs = widgets.Tab([widgets.HBox() for _ in VIEWS], titles=list(VIEWS))
        super().__init__([self._tabs, self._sheet])
        self.add_class("lsm-widget")
        self._run.observe(lambda _: self._draw(), "value")
        self._tabs.observe(lambda _: self._draw(), "selected_index")
        self._draw()

    def _draw(self) -> None:
        if self._drawing:  # a page may correct its own controls
            return
        self._drawing = True
        try:
            index = self._tabs.selected_index or 0
            view = self._view(list(VIEWS)[index], self._run.value)
            self._tabs.children[index].children = [self._run] * (len(self._board.results) > 1) + view.controls
            try:
                page = view.page()
            except Error as fault:
                page = Page().add("warnings", [str(fault)])
            self._sheet.html = page.add("remark", f"{sentences.scope(view.result)} {self._board.remark}").html
        finally:
            self._drawing = False
