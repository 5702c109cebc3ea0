"""Calibrated labels and error rates from the repeated verdicts of LLM judges."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .analysis.intervals import Interval
from .api.compare import Comparison, compare
from .api.gate import Gate, gate
from .api.notebook import dashboard, label
from .api.report import report
from .api.result import Overview, Plan, Result
from .api.verbs import demo_verdicts, fit, load, overview, read
from .collecting.receipt import Collection
from .collecting.recorder import Recorder
from .collecting.replies import parse_reply
from .core.registry import register
from .core.version import __version__ as __version__
from .errors import Error, InputError, JudgeWarning, PluginWarning, SetupError
from .hookspecs import hookimpl
from .models.simulation import simulate

if TYPE_CHECKING:
    from .collecting.collect import acollect, collect

__all__ = [
    "Collection",
    "Comparison",
    "Error",
    "Gate",
    "InputError",
    "Interval",
    "JudgeWarning",
    "Overview",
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
    "overview",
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
        return getattr(import_module(".collecting.collect", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "charts"]
