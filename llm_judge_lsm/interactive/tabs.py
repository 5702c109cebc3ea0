"""The dashboard's tabs: the controls of each, and the page that they ask for."""

from collections.abc import Callable
from functools import partial
from itertools import count as counting
from math import ceil
from pathlib import Path
from typing import Any

import ipywidgets as widgets
import numpy as np

from llm_judge_lsm.analysis.contest import Contest, factors
from llm_judge_lsm.analysis.figures import repeats
from llm_judge_lsm.analysis.figures.judges import judge_table
from llm_judge_lsm.analysis.figures.measures import MEASURES
from llm_judge_lsm.basics.words import count
from llm_judge_lsm.basics.writing import write_table
from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.errors import Error
from llm_judge_lsm.views.pages import sections
from llm_judge_lsm.views.pages.blocks import Page
from llm_judge_lsm.views.pages.board import TOGETHER, Board
from llm_judge_lsm.views.text import sentences

PAGE_SIZE = 10
COST = "cost-weighted error"


class View:
    def __init__(self, board: Board, name: str, refresh: Callable[[], None]) -> None:
        self.board, self.name, self.refresh = board, name, refresh
        self.fit: Fit = board.fits[name]
        self.controls: list[widgets.Widget] = []
        self.build()

    def build(self) -> None:
        pass

    def page(self) -> Page:
        raise NotImplementedError

    def control(self, kind: type, description: str, **options: Any) -> Any:
        widget = kind(description=description, style={"description_width": "initial"}, **options)
        widget.observe(lambda _: self.refresh(), "value")
        self.controls.append(widget)
        return widget


class Compare(View):
    def build(self) -> None:
        if not self.fit.corrected:
            return
        groupings = [*factors(judge_table(self.fit)), "judge"]
        measures = {name: key for key, name in MEASURES.items()} | {COST: COST}
        self.by = self.control(widgets.Dropdown, "Group by", options=groupings)
        kept = len(measures) if self.fit.scale == "binary" else 2
        self.measure = self.control(widgets.Dropdown, "Measure", options=list(measures.items())[:kept])
        self.ratio = self.control(widgets.BoundedFloatText, "A false positive is worth", value=2, min=0.01, max=100)
        self.baseline = self.control(widgets.Dropdown, "Baseline", options=[("none", None)])
        self.filter = self.control(widgets.Text, "Filter", placeholder="part of a judge's name")
        self.settings = sections.settings(self.fit)

    def page(self) -> Page:
        if not self.fit.corrected:
            page = Page().add("answer", sentences.headline(self.fit)).extend(sections.next_up([self.fit]).blocks)
            return page.extend(sections.settings(self.fit).blocks)
        names, weighted = judge_table(self.fit).index.str.lower(), self.measure.value == COST
        only = np.ones(len(names), bool)
        for word in self.filter.value.lower().split():
            only &= names.str.contains(word, regex=False)
        self.ratio.layout.display = None if weighted else "none"
        measure, ratio = ("balanced", self.ratio.value) if weighted else (self.measure.value, None)
        contest = Contest(self.fit, self.by.value, measure, ratio, only)
        self._offer_baselines(contest)
        page = sections.compare(contest, self.baseline.value).extend(sections.details(self.fit, contest).blocks)
        return page.extend(self.settings.blocks)

    def _offer_baselines(self, contest: Contest) -> None:
        options, chosen = (("none", None), *((str(level), level) for level in contest.entrants)), self.baseline.value
        if options != tuple(self.baseline.options):
            self.baseline.options = options
            self.baseline.value = chosen if chosen in contest.entrants else None


class Outcome(View):
    def page(self) -> Page:
        if self.name == TOGETHER or len(self.board.fits) == 1 or TOGETHER not in self.board.fits:
            return self.board.outcome()
        return Page().add("answer", sentences.headline(self.fit)).extend(sections.outcome({self.name: self.fit}).blocks)


class Browse(View):
    def build(self) -> None:
        self.items, self.shown, self.exported = self.board.items(self.name), ("", ""), ""
        self.order = self.control(widgets.Dropdown, "Show", options=self.items.orders)
        self.search = self.control(widgets.Text, "Search", placeholder="id, text or reason")
        self.number = self.control(widgets.BoundedIntText, "Page", value=1, min=1, max=10**9)
        for label, step in (("Previous", -1), ("Next", 1)):
            self._button(label, partial(self._turn, step))
        self._button("Export CSV", self._export)

    def page(self) -> Page:
        rows, asked = self.items.rows(self.order.value, self.search.value), (self.order.value, self.search.value)
        pages = max(1, ceil(len(rows) / PAGE_SIZE))
        self.number.value, self.shown = min(self.number.value, pages) if asked == self.shown else 1, asked
        cards = [self.items.card(row, asked[0]) for row in rows[(self.number.value - 1) * PAGE_SIZE :][:PAGE_SIZE]]
        remark, self.exported = (
            f"{count(len(rows), 'item')}, page {self.number.value:,} of {pages:,}. {self.exported}",
            "",
        )
        return Page().add("remark", remark).add("cards", cards)

    def _button(self, label: str, action: Callable[[Any], None]) -> None:
        self.controls.append(button := widgets.Button(description=label))
        button.on_click(action)

    def _turn(self, step: int, _: Any) -> None:
        self.number.value += step

    def _export(self, _: Any) -> None:
        path = next(path for n in counting(1) if not (path := Path(f"items-{n}.csv").resolve()).exists())
        try:
            write_table(self.items.table(self.items.rows(self.order.value, self.search.value)), path)
            self.exported = f"All of them are now in {path}."
        except Error as fault:
            self.exported = str(fault)
        self.refresh()


class Checks(View):
    def build(self) -> None:
        judges = repeats.histogram(self.fit)["judge"].unique()
        self.judge = self.control(
            widgets.Dropdown, "Votes of", options=[("all judges", None), *((j, j) for j in judges)]
        )

    def page(self) -> Page:
        return sections.checks(self.fit, self.judge.value)


VIEWS = {"Compare": Compare, "Outcome": Outcome, "Items": Browse, "Checks": Checks}
