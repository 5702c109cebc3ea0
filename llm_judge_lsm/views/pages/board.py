"""What the dashboard and the report show: runs that were fitted alone and, where they can be, together."""

from dataclasses import dataclass

from llm_judge_lsm.analysis.systems import Standings
from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.views.text import sentences

from . import sections
from .blocks import Page
from .cards import Items

TOGETHER = "All runs"


@dataclass(frozen=True, eq=False)
class Board:
    alone: dict[str, Fit]
    together: Fit | None = None
    systems: bool = False  # whether the runs hold different outputs
    remark: str = ""

    @property
    def fits(self) -> dict[str, Fit]:
        return ({TOGETHER: self.together} if self.together else {}) | self.alone

    @property
    def shown(self) -> dict[str, Fit]:
        return {TOGETHER: self.together} if self.together else self.alone

    @property
    def scope(self) -> str:
        first, *others = self.shown.values()
        return f"{sentences.scope(first) * (not others)} {self.remark}"

    def items(self, name: str) -> Items:
        return Items(self.fits[name], self.alone if name == TOGETHER else {}, self.systems)

    def outcome(self) -> Page:
        page, shown = Page(), self.alone or self.fits
        if self.systems and (both := self.together) and both.corrected:
            shown = {TOGETHER: both}
            page.add("answer", both.tally.coding.has_mean and f"{Standings(both).sentence} {self.remark}")
        elif len(shown) == 1:
            page.add("answer", sentences.headline(next(iter(shown.values()))))
        else:
            page.add("notes", [f"{name}: {sentences.headline(fit)}" for name, fit in shown.items()])
        return page.extend(sections.outcome(shown).blocks)
