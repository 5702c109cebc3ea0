"""The dashboard: controls in ipywidgets above one sheet, which gets only the page that is on view."""

from functools import cache

import anywidget
import ipywidgets as widgets
import traitlets

from llm_judge_lsm.errors import Error
from llm_judge_lsm.views.pages.blocks import Page, with_vega
from llm_judge_lsm.views.pages.board import Board
from llm_judge_lsm.views.text import sentences

from .style import STYLE, script
from .tabs import VIEWS


class Sheet(anywidget.AnyWidget):
    _esm = with_vega(script("sheet.js")) + "\nexport default { render: globalThis.llmJudgeLsmSheet };"
    _css = STYLE
    html = traitlets.Unicode().tag(sync=True)


class Dashboard(widgets.VBox):
    def __init__(self, board: Board) -> None:
        self._board, self._drawing, self._sheet = board, False, Sheet()
        self._view = cache(lambda title, name: VIEWS[title](board, name, self._draw))
        self._run = widgets.Dropdown(
            description="Run", options=list(board.fits), style={"description_width": "initial"}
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
            self._tabs.children[index].children = [self._run] * (len(self._board.fits) > 1) + view.controls
            try:
                page = view.page()
            except Error as fault:
                page = Page().add("warnings", [str(fault)])
            self._sheet.html = page.add("remark", f"{sentences.scope(view.fit)} {self._board.remark}").html
        finally:
            self._drawing = False
