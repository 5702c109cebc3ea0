"""From a fit, and the log that it came from, to a judge file."""

import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from llm_judge_lsm.collecting.judge_file import FAIL_OR_PASS, JudgeFile, as_a_table, way_name
from llm_judge_lsm.collecting.logged_run import LoggedRun
from llm_judge_lsm.collecting.templates import OLD, judge_with, template_of
from llm_judge_lsm.core.answer import USUAL, AnswerKind
from llm_judge_lsm.core.asking import MOST_SEEN, Carried, WayOfAsking
from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.core.options import ReadOptions
from llm_judge_lsm.core.quotes import marks_of
from llm_judge_lsm.core.words import option, quote
from llm_judge_lsm.errors import InputError, JudgeWarning
from llm_judge_lsm.reading.gather import gather
from llm_judge_lsm.reading.interpret import interpret

from .calibrating import on_its_own_grounds

Chances = Mapping[tuple[int | None, ...], np.ndarray]  # of each true class, by the verdicts that were asked for


def judge_file_of(
    fit: Fit, name: str, way: WayOfAsking, judges: Sequence[dict[str, Any]], confusion: np.ndarray, chances: Chances
) -> JudgeFile:
    """`confusion` is draws x true class x verdict."""
    fit.require_a_direction("A judge file")
    said = judges[0].get("classes", fit.kind.classes)
    classes, passes = list(fit.kind.classes), []
    no_is_good = [USUAL.get(word) for word in classes] == [1, 0]
    if fit.kind.binary and (set(said) != set(classes) or no_is_good):
        classes, passes = list(FAIL_OR_PASS), [word for word, code in codes_of(said, fit.kind).items() if code]
    if fit.kind.binary and classes[1] in ("yes", "true") and fit.options.lower_is_better is None:
        text = f"In the judge file, {quote(classes[1])} passes. If it is said of a fault, write the file again with "
        warnings.warn(f"{text}{option('lower_is_better', True)}.", JudgeWarning, stacklevel=3)
    calibration = _calibration(fit, classes, confusion)
    by_words = {
        ", ".join(classes[code or 0] for code in path): p.astype(float).round(4).tolist() for path, p in chances.items()
    }
    return JudgeFile(name, way_name(way), classes, judges, passes, fit.reading.criterion, calibration, by_words)


def codes_of(words: Sequence[str], kind: AnswerKind) -> dict[str, int]:
    """The class that each verdict of a judge counts as, where a threshold may lie between."""
    if set(words) <= set(kind.classes):
        return {word: kind.classes.index(word) for word in words}
    options = kind.filled_into(ReadOptions())
    table = pd.DataFrame({"item": [f"item {word}" for word in words], "verdict": words})
    return dict(
        zip(words, map(int, kind.codes(interpret(gather(table, options), options).rows["verdict"])), strict=True)
    )


def as_logged(name: str, fit: Fit, run: LoggedRun | None) -> dict[str, Any]:
    """One judge's table. Whatever its log does not record is left blank."""
    old = next((judge for judge in (run.judges if run else ()) if judge.name == name), None)
    template = template_of(run, old) if run and old else None
    if run and old and template:
        with suppress(InputError):  # litellm does not know its model
            return as_a_table(judge_with(run, old, OLD, template, None, None))
    settings = fit.tally.judges.loc[name].dropna()
    parameters = {key: float(settings[key]) for key in ("temperature", "top_p") if key in settings}
    classes = list((run or fit).kind.classes)
    model = str(settings.get("model", ""))
    return {"name": name, "model": model, **parameters, "classes": classes, "prompt": template.text if template else ""}


def _calibration(fit: Fit, classes: Sequence[str], confusion: np.ndarray) -> Carried | None:
    tally = fit.tally
    if not tally.labelled or any(on_its_own_grounds(fit)) or not np.isfinite(confusion).all():
        text = "The judge file has no calibration, as that takes labels on a random sample. Label 30 items."
        warnings.warn(text, JudgeWarning, stacklevel=4)
        return None
    return Carried.of_draws(
        classes,
        confusion,
        fit.estimates.shares.mean(axis=0),
        labels=tally.labelled,
        made=fit.made.isoformat(),
        seen=marks_of(tally.fingerprints[tally.known >= 0][:MOST_SEEN]),
    )
