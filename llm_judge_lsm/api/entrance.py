"""Where a user's Python enters the package: arguments are taken as they were meant, and our own errors are short."""

import inspect
import sys
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

from llm_judge_lsm.errors import Error

Class = TypeVar("Class", bound=type)
Prepare = Callable[..., tuple[tuple[Any, ...], dict[str, Any]]]  # gives the arguments by position, and those by name


def exported(function: Callable[..., Any], package: str) -> Callable[..., Any]:
    """The function as the package offers it."""
    if function.__module__.startswith(f"{package}.api."):
        from .meant import as_meant  # it loads pandas, as every verb does

        offered = _with_short_errors(function, as_meant)
    else:
        offered = _with_short_errors(function)
    offered.__module__ = package  # where pickle looks for it
    return offered


def handle(cls: Class) -> Class:
    """Gives the public methods and properties of a class the same short errors."""
    for name, member in list(vars(cls).items()):
        if name.startswith("_"):
            continue
        if inspect.isfunction(member):
            setattr(cls, name, _with_short_errors(member))
        elif isinstance(member, property) and member.fget:
            setattr(cls, name, member.getter(_with_short_errors(member.fget)))
    return cls


def _with_short_errors(function: Callable[..., Any], prepare: Prepare | None = None) -> Callable[..., Any]:
    """A bare `raise` adds no frame to a traceback, so a shortened one ends at the caller's line."""

    @wraps(function)
    def call(*args: Any, **keywords: Any) -> Any:
        try:
            if prepare:
                args, keywords = prepare(args, keywords)
            return function(*args, **keywords)
        except Error as error:
            _shorten(error)
            raise
        except TypeError as error:
            if error.__traceback__ and not error.__traceback__.tb_next:  # the arguments did not fit the signature
                error.add_note(f"Give each option by its name. help(lsm.{function.__qualname__}) lists them.")
                _shorten(error)
            raise

    @wraps(function)
    async def call_and_wait(*args: Any, **keywords: Any) -> Any:
        try:
            return await function(*args, **keywords)
        except Error as error:
            _shorten(error)
            raise

    return call_and_wait if inspect.iscoroutinefunction(function) else call


def _shorten(error: Exception) -> None:
    """A fault that it was raised `from`, such as a plugin's, keeps its traceback. So does all, with `python -X dev`."""
    if not sys.flags.dev_mode:
        error.__traceback__ = None
        error.__suppress_context__ = True
