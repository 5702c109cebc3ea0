"""`dashboard` and `label`. They import the widgets and the templates only when they are called."""

import os
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from numbers import Integral
from typing import TYPE_CHECKING, Any

from llm_judge_lsm.analysis.change import Difference
from llm_judge_lsm.core.doubts import Revision
from llm_judge_lsm.core.fit import Evidence, Fit
from llm_judge_lsm.core.options import Options
from llm_judge_lsm.core.writing import PathLike
from llm_judge_lsm.display.screens.session import Queue, Session
from llm_judge_lsm.display.text.change import next_in_python
from llm_judge_lsm.display.text.next_step import in_python
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.reading.gold.gold_file import GoldFile

from .diff import Change, runs_in, with_further_gold
from .opening import runs_by_criterion
from .pipeline import fit_evidence
from .report import contents_of, python_for
from .result import Overview, Result
from .rivals import Trials, weighing
from .runs import Runs

if TYPE_CHECKING:
    from llm_judge_lsm.display.screens.side_by_side import CaseSitting
    from llm_judge_lsm.display.screens.widget import LabellingWidget, Widget


def dashboard(*runs: Any, names: list[str] | None = None, systems: bool | None = None, **options: Any) -> "Widget":
    """A Jupyter widget on one or several runs: results, saved results or verdicts, or one dict of them by name.

    It also takes a `Change` or a `History`. `systems` is as for `compare`, and `options` are those of `fit`.
    """
    from llm_judge_lsm.display.screens.dashboard import Dashboard
    from llm_judge_lsm.display.screens.widget import Widget

    boards, leads = contents_of(runs, options, names, systems)
    return Widget(Dashboard(boards, python_for(boards), leads.values()))


def label(
    run: Any, path: PathLike = "gold.csv", *, seed: int = 0, rater: str = "", target: int | None = None, **options: Any
) -> "LabellingWidget":
    """A Jupyter widget for labelling a sample. Each answer is saved to `path` at once, and it resumes there.

    rater: who labels. Under another name, the same items are asked again.
    target: how many labels there are to be. By default 30, and then 100.
    Labels that `run` has from other tables of gold are copied to `path`, so that this file holds them all.
    Its `result` is the fit with every label so far. `options` are those of `fit`.
    If `run` is a `Change`, both outputs of a case are shown until the answer is clear, and `result` is a `Change`.
    """
    from llm_judge_lsm.display.screens.sample_labeller import Labeller
    from llm_judge_lsm.display.screens.side_by_side import SideBySide
    from llm_judge_lsm.display.screens.widget import LabellingWidget

    if isinstance(path, Integral) and target is None:
        path, target = "gold.csv", int(path)
    if not isinstance(path, str | os.PathLike) or "n" in options:
        raise InputError(
            'Say lsm.label(result, "gold.csv", target=30): the file that the labels go to, and how many there are to '
            "be. Labels that you have already go in `gold=`."
        )
    if isinstance(run, Change):
        if options:
            raise InputError(f"A change was read when it was made. Give `{next(iter(options))}=` to lsm.diff.")
        screen = SideBySide(sitting_on(run, path), next_in_python, rater, target)
        return LabellingWidget(screen, lambda: Change(screen.differences(), runs_in(run)))
    spell = partial(in_python, gold=str(path))
    session = labelling_session(run, options, path, seed, copies_gold=True)
    return LabellingWidget(Labeller(session, spell, rater, target), partial(_result_of, session))


def labelling_session(
    source: Any, options: Mapping[str, Any], path: PathLike, seed: int, option: str = "path", copies_gold: bool = False
) -> Session:
    """`option` is the one by which the user gave the path, for messages."""
    file = GoldFile(path)
    criteria = _counted(source, options)
    revise = _weighing(criteria, source, options)
    queues = {
        criterion: Queue(evidence.revised(revise), its_options, file, seed, fit_evidence)
        for criterion, (evidence, its_options) in criteria.items()
    }
    return Session(file, queues, option, copies_gold)


def sitting_on(change: Change, path: PathLike, option: str = "path") -> "CaseSitting":
    from llm_judge_lsm.display.screens.side_by_side import CaseSitting

    def with_gold(criterion: str, gold: object, may_be_fitted: bool) -> Difference:
        return with_further_gold(change, criterion, gold, fitted=None if may_be_fitted else False)

    return CaseSitting(GoldFile(path), list(runs_in(change)), with_gold, option)


def _counted(source: Any, options: Mapping[str, Any]) -> dict[str, tuple[Evidence, Options]]:
    return {
        criterion: (runs.with_gold(run), runs.options_for(run))
        for criterion, runs in runs_by_criterion([{"run": source}], options).items()
        if isinstance(runs, Runs)
        for run in runs.evidence
    }


def _weighing(criteria: Mapping[str, tuple[Evidence, Options]], source: Any, options: Mapping[str, Any]) -> Revision:
    """Nothing is fitted unless there is a rival to try. Verdicts that need labels to be fitted get no figures."""

    def fits_under(keywords: Mapping[str, Any]) -> list[Fit]:
        return [fit_evidence(*counted) for counted in _counted(source, keywords).values()]

    fits = []
    if any(doubt.can_be_tried for evidence, _ in criteria.values() for doubt in evidence.doubts):
        with suppress(InputError):
            fits = [fit_evidence(*counted) for counted in criteria.values()]
    return weighing(fits, Trials([source], options, fits_under).under)


def _result_of(session: Session) -> Result | Overview:
    fits = session.fits()
    results = {criterion: Result(fit) for criterion, fit in fits.items()}
    return Overview(fits, results) if len(fits) > 1 else next(iter(results.values()))
