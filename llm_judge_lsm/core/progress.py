"""One progress bar for terminals and notebooks. It stays silent in a pipe, and for quick work."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_WATCHED = ContextVar("watched", default=True)


@contextmanager
def unwatched() -> Iterator[None]:
    """Within it no bar is shown, as for work in the background."""
    token = _WATCHED.set(False)
    try:
        yield
    finally:
        _WATCHED.reset(token)


def in_notebook() -> bool:
    return "IPython" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel")


def status(label: str) -> Any:
    """A label without a bar, for a wait that has no steps to count."""
    return progress_bar(label, 1, "{desc}", delay=0)


def progress_bar(
    label: str, total: int, layout: str = "{desc} {percentage:3.0f}%|{bar}| {remaining} left", delay: float = 1
) -> Any:
    from tqdm import tqdm

    notebook = in_notebook()
    stream = sys.stdout if notebook else sys.stderr
    in_terminal = not notebook and stream is not None and stream.isatty()
    watched = _WATCHED.get() and (notebook or in_terminal)
    return tqdm(desc=label, total=total, file=stream, disable=not watched, delay=delay, leave=False, bar_format=layout)
