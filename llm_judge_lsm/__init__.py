"""Calibrated labels and error rates from the repeated verdicts of LLM judges."""

from ._fit import fit
from ._simulate import simulate
from .errors import Error, InputError, JudgeWarning, SetupError
from .results.interval import Interval
from .results.result import Result, load
from .verdicts.reading import read

__version__ = "0.1.0"
__all__ = [
    "Error",
    "InputError",
    "Interval",
    "JudgeWarning",
    "Result",
    "SetupError",
    "fit",
    "load",
    "read",
    "simulate",
]
