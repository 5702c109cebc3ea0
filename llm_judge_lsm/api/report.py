"""`report`: one page about one or several runs."""

import os
from collections.abc import Callable, Mapping, Sequence, Sized
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from llm_judge_lsm.core.fit import Fit, Unanswered
from llm_judge_lsm.core.writing import PathLike, atomic
from llm_judge_lsm.display.pages.script import start_bundling
from llm_judge_lsm.display.text.next_step import Spell, in_python
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.models.problem import TooFewVerdictsError
from llm_judge_lsm.reading.files.paths import list_of_runs

from .result import Overview
from .rivals import Trials, weighing
from .runs import Runs, runs_by_criterion, runs_by_name

if TYPE_CHECKING:
    from llm_judge_lsm.display.pages.board import Board, Boards


def report(
    *runs: Any,
    out: PathLike,
    title: str = "Judge report",
    names: list[str] | None = None,
    systems: bool | None = None,
    **options: Any,
) -> Path:
    """Write what `dashboard` shows as one self-contained HTML page, with a part for each criterion."""
    boards = boards_of(runs, options, names, systems)
    is_an_overview = len(runs) == 1 and isinstance(runs[0], Overview)
    sources = runs if is_an_overview else runs_by_name(runs, names).values()
    write_report(boards, out, title, [*sources, options.get("gold")], python_for(boards))
    return Path(out)


def write_report(
    boards: "Boards",
    out: PathLike,
    title: str,
    sources: Sequence[Any],
    spell: Spell,
    reword: Callable[[str], str] = str,
) -> None:
    """The page names those of the `sources` that are files, without their folders."""
    from llm_judge_lsm.display.pages.document import report_html

    page = report_html(boards, title, _file_names(sources), spell, reword)
    with atomic(out) as stream:
        stream.write(page.encode())


def python_for(criteria: Sized) -> Spell:
    return partial(in_python, handle="overview" if len(criteria) > 1 else "result")


def boards_of(
    runs: Sequence[Any], options: Mapping[str, Any], names: list[str] | None = None, systems: bool | None = None
) -> "Boards":
    """Fits all that a report or a dashboard shows. Meanwhile, the script for its charts is made ready."""

    def fits_under(keywords: Mapping[str, Any]) -> list[Fit]:
        return _main_fits(_boards(runs_by_criterion(runs, keywords, names, systems)))

    criteria = runs_by_criterion(runs, options, names, systems)
    start_bundling()
    boards = _boards(criteria)
    revise = weighing(_main_fits(boards), Trials(runs, options, fits_under).under)
    return {name: board if isinstance(board, Unanswered) else board.revised(revise) for name, board in boards.items()}


def _boards(criteria: Mapping[str, Runs | Unanswered]) -> "Boards":
    return {name: _board(runs) if isinstance(runs, Runs) else runs for name, runs in criteria.items()}


def _main_fits(boards: "Boards") -> list[Fit]:
    answered = [board for board in boards.values() if not isinstance(board, Unanswered)]
    return [fit for board in answered for fit in board.main_fits.values()]


def _board(runs: Runs) -> "Board":
    from llm_judge_lsm.display.pages.board import Board

    if len(runs.evidence) == 1:
        return Board({name: runs.alone(name) for name in runs.evidence})
    alone = {}
    for name in runs.evidence:
        with suppress(TooFewVerdictsError):  # beside the other runs, its verdicts may still count
            alone[name] = runs.alone(name)
    try:
        together = runs.together
        if together.corrected and not runs.systems:
            return Board({name: fit for name, fit in alone.items() if fit.corrected}, together, remark=runs.overlap)
        return Board(alone, together, runs.systems, runs.overlap)
    except InputError as fault:
        if len(alone) < len(runs.evidence):
            raise
        return Board(alone, remark=f"Each run is shown alone. {fault}")


def _file_names(sources: Sequence[Any]) -> list[str]:
    paths = [Path(run) for source in sources for run in list_of_runs(source) if isinstance(run, str | os.PathLike)]
    return [path.name or path.resolve().name for path in paths]
