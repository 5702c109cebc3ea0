"""`report`: one page about one or several runs."""

import os
import warnings
from collections.abc import Callable, Mapping, Sequence, Sized
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from llm_judge_lsm.core.fit import Fit, Unanswered
from llm_judge_lsm.core.writing import PathLike, atomic
from llm_judge_lsm.display.pages.script import start_bundling
from llm_judge_lsm.display.text.change import next_in_python
from llm_judge_lsm.display.text.history import labels_in_python
from llm_judge_lsm.display.text.next_step import Spell, in_python
from llm_judge_lsm.errors import InputError, JudgeWarning
from llm_judge_lsm.models.problem import TooFewVerdictsError
from llm_judge_lsm.reading.files.paths import is_runs_by_name, list_of_runs

from .diff import Change, differences_of, runs_in, weighed_change
from .opening import runs_by_criterion, runs_by_name
from .result import Overview
from .rivals import Trials, weighing
from .runs import Runs
from .series import is_a_folder_of_nights
from .track import History, timelines_of, track

if TYPE_CHECKING:
    from llm_judge_lsm.display.pages.blocks import Page
    from llm_judge_lsm.display.pages.board import Board, Boards

THE_CHANGE = "The change"


def report(
    *runs: Any,
    out: PathLike,
    title: str = "Judge report",
    names: list[str] | None = None,
    systems: bool | None = None,
    brief: bool = False,
    **options: Any,
) -> Path:
    """Write what `dashboard` shows as one self-contained HTML page, with a part for each criterion.

    brief: instead, one printed page for a reader who will run nothing, with no item's text: the figure, the change
        between two versions or the trend of a series, and how far to trust it.
    """
    is_a_handle = len(runs) == 1 and isinstance(runs[0], Overview | Change | History)
    sources = [*(runs if is_a_handle else runs_by_name(runs, names).values()), options.get("gold")]
    if brief:
        write_brief(brief_of(runs, options, names, systems), out, title, sources)
    else:
        boards, leads = contents_of(runs, options, names, systems)
        write_report(boards, leads, out, title, sources, python_for(boards))
    return Path(out)


def write_report(
    boards: "Boards",
    leads: "Mapping[str, Page]",
    out: PathLike,
    title: str,
    sources: Sequence[Any],
    spell: Spell,
    reword: Callable[[str], str] = str,
) -> None:
    """The page names those of the `sources` that are files, without their folders."""
    from llm_judge_lsm.display.pages.document import report_html

    _write(report_html(boards, leads, title, _paths_among(sources), spell, reword), out)


def write_brief(page: "Page", out: PathLike, title: str, sources: Sequence[Any]) -> None:
    from llm_judge_lsm.display.pages.document import brief_html

    _write(brief_html(page, title, _paths_among(sources)), out)


def _write(page: str, out: PathLike) -> None:
    with atomic(out) as stream:
        stream.write(page.encode())


def python_for(criteria: Sized) -> Spell:
    return partial(in_python, handle="overview" if len(criteria) > 1 else "result")


def contents_of(
    runs: Sequence[Any],
    options: Mapping[str, Any],
    names: list[str] | None = None,
    systems: bool | None = None,
    spell_for_a_change: Callable[[Change, int], list[str]] = lambda _, labels: next_in_python(labels),
    spell_for_a_history: Callable[[History], list[str]] = lambda _: labels_in_python(),
) -> "tuple[Boards, dict[str, Page]]":
    """The boards, and by its title any page that stands before them: the change or the trend that the brief gives.

    Below that page is the last run alone, unless two versions can stand side by side without contradicting it.
    """
    from llm_judge_lsm.display.pages.board import may_contradict
    from llm_judge_lsm.display.pages.change import change_page, history_page

    start_bundling()  # the script for the charts is made ready beside the fits
    shown = _change_or_history(runs, options, systems)
    if isinstance(shown, History):
        timelines = timelines_of(shown)
        latest = {name: each.fit_of_the_latest() for name, each in timelines.items()}
        boards = _boards_of_one(latest, next(iter(timelines.values())).names[-1])
        return boards, {"Over time": history_page(timelines, partial(spell_for_a_history, shown))}
    change = shown or _change_between(runs, options, names, systems)
    if change is None:
        return boards_of(runs, options, names, systems), {}
    differences = differences_of(change)
    leads = {THE_CHANGE: change_page(differences, partial(spell_for_a_change, change))}
    if shown is None:
        both = boards_of(runs, options, names, systems)
        if not any(may_contradict(both[name], each) for name, each in differences.items() if name in both):
            return both, leads
    later = next(iter(differences.values())).names[1]
    return _boards_of_one({name: runs_in(change)[name].alone(later) for name in differences}, later), leads


def brief_of(
    runs: Sequence[Any], options: Mapping[str, Any], names: list[str] | None = None, systems: bool | None = None
) -> "Page":
    from llm_judge_lsm.display.pages import brief

    shown = _change_or_history(runs, options, systems) or _change_between(runs, options, names, systems)
    if isinstance(shown, Change):
        return brief.of_differences(differences_of(shown))
    if isinstance(shown, History):
        return brief.of_timelines(timelines_of(shown))
    return brief.of_boards(boards_of(runs, options, names, systems))


def _change_or_history(
    runs: Sequence[Any], options: Mapping[str, Any], systems: bool | None
) -> Change | History | None:
    """The one that was given, or the history of a folder of nights."""
    shown = runs[0] if len(runs) == 1 else None
    if isinstance(shown, Change | History):
        if options:
            raise InputError(f"These runs were read already. Give `{next(iter(options))}=` where that was done.")
        return shown
    if systems is not None or not is_a_folder_of_nights(shown):
        return None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", JudgeWarning)  # the page shows them
        return track(shown, **options)


def _change_between(
    runs: Sequence[Any], options: Mapping[str, Any], names: list[str] | None, systems: bool | None
) -> Change | None:
    """Two runs are two versions, the old one first, if they hold different outputs for the same cases."""
    if isinstance(runs[0] if runs else None, Overview) or len(named := runs_by_name(runs, names)) != 2:
        return None
    criteria = runs_by_criterion(runs, options, names, systems).values()
    if not any(isinstance(each, Runs) and each.systems and len(each.evidence) == 2 for each in criteria):
        return None
    (old, before), (new, after) = named.items()
    are_named = names is not None or (len(runs) == 1 and is_runs_by_name(runs[0]))
    try:
        return weighed_change(before, after, options, names=(old, new) if are_named else None)
    except InputError:  # side by side, they may still have an answer
        return None


def _boards_of_one(fits: Mapping[str, Fit], run: str) -> "Boards":
    from llm_judge_lsm.display.pages.board import Board

    return {criterion: Board({run: fit}) for criterion, fit in fits.items()}


def boards_of(
    runs: Sequence[Any], options: Mapping[str, Any], names: list[str] | None = None, systems: bool | None = None
) -> "Boards":
    """Fits all that a report or a dashboard shows."""

    def fits_under(keywords: Mapping[str, Any]) -> list[Fit]:
        return _main_fits(_boards(runs_by_criterion(runs, keywords, names, systems)))

    boards = _boards(runs_by_criterion(runs, options, names, systems))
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


def _paths_among(sources: Sequence[Any]) -> list[str]:
    return [os.fspath(run) for source in sources for run in list_of_runs(source) if isinstance(run, str | os.PathLike)]
