"""What the dashboard and the report show of one criterion: its runs, alone and where they can be together."""

from collections.abc import Mapping
from dataclasses import dataclass

from llm_judge_lsm.analysis.systems import rivals_in
from llm_judge_lsm.core.fit import Criteria, Fit, Unanswered
from llm_judge_lsm.display.text import sentences

from .cards import Items

TOGETHER = "All runs"

LEADERBOARD, JUDGES, MISTAKES, SCORES, PEOPLE = "Leaderboard", "Judges", "Mistakes", "Scores", "People"
OUTCOME, ITEMS, CHECKS = "Outcome", "Items", "Checks"


@dataclass(frozen=True, eq=False)
class Board:
    alone: dict[str, Fit]
    together: Fit | None = None
    systems: bool = False  # whether the runs hold different outputs
    remark: str = ""

    @property
    def shown(self) -> dict[str, Fit]:
        return {TOGETHER: self.together} if self.together else self.alone

    @property
    def fits(self) -> dict[str, Fit]:
        """Runs on the same outputs have one truth, so only systems are also shown alone."""
        return self.shown | (self.alone if self.systems else {})

    def scope(self, name: str) -> str:
        return f"{sentences.scope(self.fits[name])} {self.remark}".strip()

    def items(self, name: str) -> Items:
        return Items(self.fits[name], self.alone if name == TOGETHER else {}, self.systems)


Boards = Mapping[str, Board | Unanswered]  # by criterion


def lines_of(boards: Boards) -> tuple[Criteria, list[str]]:
    """The lines of the criteria's table, and the criterion of each."""
    lines, criteria = dict[str, Fit | Unanswered](), list[str]()
    for name, board in boards.items():
        own: Mapping[str, Fit | Unanswered] = {name: board} if isinstance(board, Unanswered) else board.shown
        if isinstance(board, Board) and board.systems and board.alone:
            own = board.alone
        lines |= {name if len(own) == 1 else f"{name}: {run}": fit for run, fit in own.items()}
        criteria += [name] * len(own)
    return lines, criteria


def views_of(fit: Fit) -> list[str]:
    tally = fit.tally
    present = {
        LEADERBOARD: rivals_in(fit) is not None,
        MISTAKES: True,
        JUDGES: True,
        SCORES: fit.estimates.by_level is not None,
        PEOPLE: not tally.people.empty,
        **dict.fromkeys([OUTCOME, ITEMS, CHECKS], True),
    }
    first = {
        LEADERBOARD: present[LEADERBOARD],
        OUTCOME: tally.kind.paired or fit.estimates.effect is not None,
        JUDGES: fit.corrected and len(tally.judges) > 2,
        MISTAKES: has_mistakes(fit),
        ITEMS: True,
    }
    opening = next(name for name, fits in first.items() if fits)
    return [opening, *(name for name, there in present.items() if there and name != opening)]


def has_gold(fit: Fit) -> bool:
    return bool((fit.tally.known >= 0).any())


def has_mistakes(fit: Fit) -> bool:
    return has_gold(fit) or len(fit.tally.judges) > 1
