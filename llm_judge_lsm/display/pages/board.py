"""What the dashboard and the report show of one criterion: the fits of its runs, and the views of each fit."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from llm_judge_lsm.analysis.change import Basis, Difference, change_in
from llm_judge_lsm.analysis.mistakes import has_gold
from llm_judge_lsm.analysis.prompts import prompt_texts, with_short_names
from llm_judge_lsm.analysis.systems import rivals_in
from llm_judge_lsm.analysis.thresholds import at_threshold, can_be_cut_anew, stated_threshold
from llm_judge_lsm.core.doubts import Revision
from llm_judge_lsm.core.fit import Criteria, Fit, Unanswered
from llm_judge_lsm.display.text import sentences

TOGETHER = "All runs"

LEADERBOARD = "Leaderboard"
MISTAKES = "Mistakes"
JUDGES = "Judges"
PROMPTS = "Prompts"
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

    def scope(self, fit: Fit) -> str:
        return f"{sentences.scope(fit)} {self.remark}".strip()


Boards = Mapping[str, Board | Unanswered]  # by criterion


def only_run(boards: Boards) -> str | None:
    """The run's name, if all the boards are of the same one."""
    run, *others = {run for board in boards.values() if isinstance(board, Board) for run in board.fits}
    return None if others or run == TOGETHER else run


def may_contradict(board: Board | Unanswered, difference: Difference) -> bool:
    """Whether two versions' leaderboard leaves out labels that the change rests on, or puts the other one ahead."""
    if isinstance(board, Unanswered) or not (board.systems and board.together) or difference.basis is Basis.RAW:
        return False
    fit = board.together
    if difference.basis is Basis.NO_NEW_OUTPUT:
        return True
    if difference.basis is Basis.BOTH_LABELLED and (fit.tally.known != fit.tally.anchors).any():
        return True
    if not fit.kind.has_mean:
        return False
    before, after = fit.tally.items["run"].unique()
    is_ahead = (change_in(fit, (before, after), difference.matched) > 0).mean() > 0.5
    return bool(is_ahead != (difference.chance_of_a_gain > 0.5))


def as_first_shown(fit: Fit) -> Fit:
    """With short names for its prompts, and for scores at the threshold that was stated, or else at the best."""
    fit = with_short_names(fit)
    return at_threshold(fit, stated_threshold(fit)) if can_be_cut_anew(fit) else fit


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
    if len(prompt_texts(fit)) > 1:
        views.append(PROMPTS)
    if can_be_cut_anew(fit):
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
    if can_be_cut_anew(fit):
        return SCORES
    return MISTAKES if has_mistakes(fit) else ITEMS


def has_mistakes(fit: Fit) -> bool:
    """Whether there is anything to hold a verdict against."""
    return has_gold(fit) or len(fit.tally.judges) > 1
