"""`report`: one page about one or several runs."""

import os
from collections.abc import Callable, Mapping, Sequence, Sized
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from llm_judge_lsm.core.fit import Unanswered
from llm_judge_lsm.core.writing import PathLike, atomic
from llm_judge_lsm.display.text.next_step import Spell, in_python
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.models.problem import TooFewVerdictsError
from llm_judge_lsm.reading.files.paths import list_of_runs

from .result import Overview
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
    criteria = runs_by_criterion(runs, options, names, systems)
    sources = runs if len(runs) == 1 and isinstance(runs[0], Overview) else runs_by_name(runs, names).values()
    write_report(criteria, out, title, [*sources, options.get("gold")], python_for(criteria))
    return Path(out)


def write_report(
    criteria: Mapping[str, Runs | Unanswered],
    out: PathLike,
    title: str,
    sources: Sequence[Any],
    spell: Spell,
    reword: Callable[[str], str] = str,
) -> None:
    """It names those of the `sources` that are files, without their folders."""
    from llm_judge_lsm.display.pages.document import document

    paths = [Path(own) for source in sources for own in list_of_runs(source) if isinstance(own, str | os.PathLike)]
    page = document(boards_of(criteria), title, [path.name or path.resolve().name for path in paths], spell, reword)
    with atomic(out) as stream:
        stream.write(page.encode())


def python_for(criteria: Sized) -> Spell:
    return partial(in_python, handle="overview" if len(criteria) > 1 else "result")


def boards_of(criteria: Mapping[str, Runs | Unanswered]) -> "Boards":
    return {name: _board(runs) if isinstance(runs, Runs) else runs for name, runs in criteria.items()}


def _board(runs: Runs) -> "Board":
    from llm_judge_lsm.display.pages.board import Board

    alone = {}
    for name in runs.evidence:
        try:
            alone[name] = runs.alone(name)
        except TooFewVerdictsError:
            if len(runs.evidence) == 1:
                raise
    if len(runs.evidence) == 1:
        return Board(alone)
    try:
        kept = {
            name: fit for name, fit in alone.items() if fit.corrected or runs.systems or not runs.together.corrected
        }
        return Board(kept, runs.together, runs.systems, runs.overlap)
    except InputError as fault:
        if len(alone) < len(runs.evidence):
            raise
        return Board(alone, remark=f"Each run is shown alone. {fault}")
