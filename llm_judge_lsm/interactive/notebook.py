"""`dashboard` and `label`. They import altair and ipywidgets only when they are called."""

from typing import TYPE_CHECKING, Any

from llm_judge_lsm.api.report import board_of
from llm_judge_lsm.api.runs import runs_of
from llm_judge_lsm.basics.writing import PathLike
from llm_judge_lsm.sources.gold.file import GoldFile

if TYPE_CHECKING:
    from .dashboard import Dashboard
    from .labelling import Labelling


def dashboard(*runs: Any, names: list[str] | None = None, systems: bool | None = None, **options: Any) -> "Dashboard":
    """A Jupyter widget that compares runs: results, saved results or verdicts, or one dict of them by name.

    `systems` is as for `compare`, and `options` are those of `fit`.
    """
    from .dashboard import Dashboard

    return Dashboard(board_of(runs_of(runs, options, names, systems)))


def label(run: Any, path: PathLike = "gold.csv", *, seed: int = 0, **options: Any) -> "Labelling":
    """A Jupyter widget for labelling a sample. Each answer is saved to `path` at once, and it resumes there.

    Its `result` is the fit with every label so far. `options` are those of `fit`.
    """
    from .labelling import Labelling

    runs = runs_of([{"run": run}], options)
    return Labelling(runs.with_gold("run"), runs.options_for("run"), GoldFile(path), seed)
