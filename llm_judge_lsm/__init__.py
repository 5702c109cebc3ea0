"""Calibrated labels and error rates from the repeated verdicts of LLM judges."""

# Each export is imported at its first use, so that `judge-lsm --help` does not wait for pandas.

import ast
import inspect
import threading
from importlib import import_module
from pathlib import Path
from typing import Any


def _exports() -> dict[str, str | None]:
    """Each name in __init__.pyi, with the module that defines it, or with None if it is a module itself."""
    stub = ast.parse(Path(__file__).with_name("__init__.pyi").read_bytes())
    imports = [statement for statement in stub.body if isinstance(statement, ast.ImportFrom)]
    return {alias.name: statement.module for statement in imports for alias in statement.names}


_EXPORTS = _exports()
_IMPORTING = threading.RLock()  # threads that start at different exports would meet half-made modules
__all__ = sorted(name for name, module in _EXPORTS.items() if module and not name.startswith("_"))


def __getattr__(name: str) -> Any:
    if name not in _EXPORTS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    with _IMPORTING:
        module = import_module(f".{_EXPORTS[name] or name}", __name__)
        export = getattr(module, name) if _EXPORTS[name] else module
        if inspect.isfunction(export):
            export = import_module(".api.entrance", __name__).exported(export, __name__)
    return globals().setdefault(name, export)


def __dir__() -> list[str]:
    return sorted(_EXPORTS)
