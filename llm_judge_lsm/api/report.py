"""`report`: one page about one or several runs."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from llm_judge_lsm.basics.writing import PathLike, atomic
from llm_judge_lsm.core.fit import Unanswered
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.methods.common.problem import TooFewVerdictsError
from llm_judge_lsm.views.text.next_step import Spell, in_python

from .by_criterion import runs_by_criterion
from .runs import Runs

if TYPE_CHECKING:
    from llm_judge_lsm.views.pages.board import Board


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
    write_report(criteria, out, title, partial(in_python, handle="overview" if len(criteria) > 1 else "result"))
    return Path(out)


def write_report(criteria: Mapping[str, Runs | Unanswered], out: PathLike, title: str, spell: Spell) -> None:
    from llm_judge_lsm.views.pages.document import document

    boards = {name: board_of(runs) if isinstance(runs, Runs) else runs for name, runs in criteria.items()}
    page = document(boards, title, spell)
    with atomic(out) as stream:
        stream.write(page.encode())


def board_of(runs: Runs) -> "Board":
    from llm_judge_lsm.views.pages.board import Board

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
