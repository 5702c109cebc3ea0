"""`read`, `fit`, `overview`, `load` and the bundled verdicts."""

import inspect
import warnings
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from llm_judge_lsm.core.fit import fits_in, why_unanswered
from llm_judge_lsm.core.options import Options, ReadOptions
from llm_judge_lsm.core.writing import PathLike
from llm_judge_lsm.display.saved import load_fit
from llm_judge_lsm.errors import JudgeWarning
from llm_judge_lsm.reading.gather import gather
from llm_judge_lsm.reading.interpret import interpret

from .pipeline import fit_source
from .result import Overview, Result, announce, options_of
from .runs import fit_each_criterion

Verb = TypeVar("Verb", bound=Callable[..., Any])


def takes(options: type[ReadOptions]) -> Callable[[Verb], Verb]:
    """Spells out a verb's `**options` in its signature and its docstring, for `help` and for completion."""

    def spell_out(verb: Verb) -> Verb:
        signature = inspect.signature(verb)
        *named, _ = signature.parameters.values()
        added = [
            inspect.Parameter(field.name, inspect.Parameter.KEYWORD_ONLY, default=field.default, annotation=field.type)
            for field in fields(options)
            if field.metadata and field.name not in signature.parameters
        ]
        vars(verb)["__signature__"] = signature.replace(parameters=[*named, *added])
        meanings = (f"{name}: {meaning}." for name, meaning in options.meanings().items())
        verb.__doc__ = "\n".join([inspect.cleandoc(verb.__doc__ or ""), *meanings])
        return verb

    return spell_out


@takes(ReadOptions)
def read(source: Any, **options: Any) -> pd.DataFrame:
    """Read verdicts into a table with one row a verdict, in which a yes/no verdict is 1, 0 or missing.

    source: a DataFrame, a file, a folder, a list of them, or a dict of them by run name.
    """
    asked = ReadOptions.of(options)
    return interpret(gather(source, asked), asked).to_frame()


@takes(Options)
def fit(verdicts: Any, method: str = "auto", **options: Any) -> Result:
    """Estimate each item's true label, each judge's error rates and the prevalence.

    verdicts: whatever `read` takes.
    """
    asked = options_of({"method": method, **options})
    return announce(fit_source(verdicts, asked))


@takes(Options)
def overview(source: Any, **options: Any) -> Overview:
    """Fit each criterion of a source by itself. One that cannot be counted is named in a warning, and left out.

    source: whatever `read` takes, a result, or a saved one.
    """
    criteria = fit_each_criterion(source, options)
    for reason in why_unanswered(criteria):
        warnings.warn(reason, JudgeWarning, stacklevel=2)
    return Overview(criteria, {name: announce(fit) for name, fit in fits_in(criteria).items()})


def load(path: PathLike) -> Result:
    """Open a result that `Result.save` wrote."""
    return Result(load_fit(path))


def demo_verdicts() -> pd.DataFrame:
    """Real verdicts of google/flan-t5-base, under two prompts and two temperatures, on 300 made-up questions.

    "truth" has every item's true label, which is known by construction, and "gold" shows 30 of them.
    """
    return read(Path(__file__).parents[1] / "data" / "flan_t5.csv.gz")
