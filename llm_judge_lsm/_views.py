"""The doors to the views. They import altair and ipywidgets only when they are called."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from ._files import PathLike
from ._runs import Runs, one_or_many
from .verdicts.gold_file import GoldFile

if TYPE_CHECKING:
    from .views.dashboard import Dashboard
    from .views.labelling import Labelling


def dashboard(*runs: Any, names: list[str] | None = None, systems: bool | None = None, **options: Any) -> "Dashboard":
    """A Jupyter widget that compares runs: results, saved results or verdicts, or one dict of them by name.

    `systems` is as for `compare`, and `options` are those of `fit`.
    """
    from .views.dashboard import Dashboard
    from .views.sections import Board

    return Dashboard(Board(Runs(one_or_many(runs, names), options, systems)))


def report(
    *runs: Any,
    out: PathLike,
    title: str = "Judge report",
    names: list[str] | None = None,
    systems: bool | None = None,
    **options: Any,
) -> Path:
    """Write what `dashboard` shows as one self-contained HTML page."""
    from .views.report import write
    from .views.sections import Board

    write(Board(Runs(one_or_many(runs, names), options, systems)), out, title)
    return Path(out)


def label(run: Any, path: PathLike = "gold.csv", *, seed: int = 0, **options: Any) -> "Labelling":
    """A Jupyter widget for labelling a random sample. Each answer is saved to `path` at once, and it resumes there.

    Its `result` is the fit with every label so far. `options` are those of `fit`.
    """
    from .views.labelling import Labelling

    runs = Runs({"run": run}, options)
    return Labelling(*runs.to_fit("run"), GoldFile(path), seed)
