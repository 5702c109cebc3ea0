"""What the dashboard and the report show of one criterion: the fits of its runs, and the views of each fit."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from llm_judge_lsm.analysis.systems import rivals_in
from llm_judge_lsm.core.doubts import Revision
from llm_judge_lsm.core.fit import Criteria, Fit, Unanswered
from llm_judge_lsm.display.text import sentences

from .cards import Items

TOGETHER = "All runs"

LEADERBOARD = "Leaderboard"
MISTAKES = "Mistakes"
JUDGES = "Judges"
SCORES = "Scores"
PEOPLE = "People"
OUTCOME = "Outcome"
ITEMS = "Items"
CHECKS = "Checks"


@dataclass(frozen=True, eq=False)
class Board:
    alone: dict[str, Fit]  # by run
    together: Fit | None = None
    systems: bool = False  # whether the runs hold different outputs
    remark: str = ""

    @property
    def main_fits(self) -> dict[str, Fit]:
        """All runs together where that could be fitted, and otherwise each alone."""
        return {TOGETHER: self.together} if self.together else self.alone

    @property
    def fits(self) -> dict[str, Fit]:
        """All that can be chosen. Runs on the same outputs have one truth, so only systems are also shown alone."""
        return self.main_fits | self.alone if self.systems else self.main_fits

    def revised(self, revise: Revision) -> "Board":
        alone = {name: fit.revised(revise) for name, fit in self.alone.items()}
        return replace(self, alone=alone, together=self.together and self.together.revised(revise))

    def scope(self, name: str) -> str:
        return f"{sentences.scope(self.fits[name])} {self.remark}".strip()

    def items(self, name: str) -> Items:
        return Items(self.fits[name], self.alone if name == TOGETHER else {}, by_case=self.systems)


Boards = Mapping[str, Board | Unanswered]  # by criterion


def criteria_lines(boards: Boards) -> tuple[Criteria, list[str]]:
    """The lines of the criteria's table by their titles, and the criterion of each line."""
    lines: dict[str, Fit | Unanswered] = {}
    criteria = []
    for criterion, board in boards.items():
        runs: Mapping[str, Fit | Unanswered]
        if isinstance(board, Unanswered):
            runs = {criterion: board}
        elif board.systems and board.alone:
            runs = board.alone
        else:
            runs = board.main_fits
        for run, fit in runs.items():
            lines[criterion if len(runs) == 1 else f"{criterion}: {run}"] = fit
            criteria.append(criterion)
    return lines, criteria


def views_of(fit: Fit) -> list[str]:
    """The views that the fit has something for, with the most telling first."""
    views = [MISTAKES, JUDGES]
    if fit.estimates.by_level is not None:
        views.append(SCORES)
    if not fit.tally.people.empty:
        views.append(PEOPLE)
    views += [OUTCOME, ITEMS, CHECKS]
    first = _first_view(fit)
    return [first, *(view for view in views if view != first)]


def _first_view(fit: Fit) -> str:
    if rivals_in(fit) is not None:
        return LEADERBOARD
    if fit.kind.paired or fit.estimates.effect is not None:
        return OUTCOME
    if fit.corrected and len(fit.tally.judges) > 2:
        return JUDGES
    return MISTAKES if has_mistakes(fit) else ITEMS


def has_gold(fit: Fit) -> bool:
    """Labels on items that were picked for review count too."""
    return bool((fit.tally.known >= 0).any())


def has_mistakes(fit: Fit) -> bool:
    """Whether there is anything to hold a verdict against."""
    return has_gold(fit) or len(fit.tally.judges) > 1
