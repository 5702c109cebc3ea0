"""Calibrated labels and error rates from the repeated verdicts of LLM judges."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._compare import Comparison, compare
from ._demo import demo_verdicts
from ._fit import fit
from ._gate import Gate, gate
from ._plugins import register
from ._simulate import simulate
from ._views import dashboard, label, report
from .collection.outcome import Collection
from .collection.recorder import Recorder
from .collection.replies import parse_reply
from .errors import Error, InputError, JudgeWarning, PluginWarning, SetupError
from .hookspecs import hookimpl
from .results.interval import Interval
from .results.planning import Plan
from .results.result import Result, load
from .verdicts.reading import read

if TYPE_CHECKING:
    from .collection.collecting import acollect, collect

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


def __getattr__(name: str) -> Any:
    """What is slow to import waits for its first use."""
    if name == "charts":
        return import_module(".charts", __name__)
    if name in ("acollect", "collect"):
        return getattr(import_module(".collection.collecting", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "charts"]
