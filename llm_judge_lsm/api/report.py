"""`report`: one page about one or several runs."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from llm_judge_lsm.basics.writing import PathLike
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.methods.common.problem import TooFewVerdictsError

from .runs import Runs, runs_of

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
    """Write what `dashboard` shows as one self-contained HTML page."""
    from llm_judge_lsm.views.pages.document import write_document

    write_document(board_of(runs_of(runs, options, names, systems)), out, title)
    return Path(out)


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
        return Board(alone, runs.together, runs.systems, runs.overlap)
    except InputError as fault:
        if len(alone) < len(runs.evidence):
            raise
        return Board(alone, remark=f"Each run is shown alone. {fault}")
