"""Calibrated labels and error rates from the repeated verdicts of LLM judges."""

from importlib import import_module
from types import ModuleType

from ._compare import Comparison, compare
from ._demo import demo_verdicts
from ._fit import fit
from ._gate import Gate, gate
from ._plugins import register
from ._simulate import simulate
from ._views import dashboard, label, report
from .collection.collecting import acollect, collect
from .collection.outcome import Collection
from .collection.recorder import Recorder
from .collection.replies import parse_reply
from .errors import Error, InputError, JudgeWarning, PluginWarning, SetupError
from .hookspecs import hookimpl
from .results.interval import Interval
from .results.planning import Plan
from .results.result import Result, load
from .verdicts.reading import read

__version__ = "0.1.0"
__all__ = [
    "Collection",
    "Comparison",
    "Error",
    "Gate",
    "InputError",
    "Interval",
    "JudgeWarning",
    "Plan",
    "PluginWarning",
    "Recorder",
    "Result",
    "SetupError",
    "acollect",
    "collect",
    "compare",
    "dashboard",
    "demo_verdicts",
    "fit",
    "gate",
    "hookimpl",
    "label",
    "load",
    "parse_reply",
    "read",
    "register",
    "report",
    "simulate",
]


def __getattr__(name: str) -> ModuleType:
    if name == "charts":  # altair is slow to import
        return import_module(".charts", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
