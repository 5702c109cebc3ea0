"""`report`: one page about one or several runs."""

import os
from collections.abc import Callable, Mapping, Sequence, Sized
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from llm_judge_lsm.core.fit import Unanswered
from llm_judge_lsm.core.writing import PathLike, atomic
from llm_judge_lsm.display.pages.script import start_bundling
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
    is_an_overview = len(runs) == 1 and isinstance(runs[0], Overview)
    sources = runs if is_an_overview else runs_by_name(runs, names).values()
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
    """The page names those of the `sources` that are files, without their folders."""
    from llm_judge_lsm.display.pages.document import report_html

    page = report_html(boards_of(criteria), title, _file_names(sources), spell, reword)
    with atomic(out) as stream:
        stream.write(page.encode())


def python_for(criteria: Sized) -> Spell:
    return partial(in_python, handle="overview" if len(criteria) > 1 else "result")


def boards_of(criteria: Mapping[str, Runs | Unanswered]) -> "Boards":
    """Fits all that a report or a dashboard shows. Meanwhile, the script for its charts is made ready."""
    start_bundling()
    return {name: _board(runs) if isinstance(runs, Runs) else runs for name, runs in criteria.items()}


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
