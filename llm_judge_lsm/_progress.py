"""One progress bar for terminals and notebooks. It stays silent in a pipe, and for quick work."""

import sys
from typing import Any


def in_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel")


def progress_bar(label: str, total: int, layout: str = "{desc} {percentage:3.0f}%|{bar}| {remaining} left") -> Any:
    from tqdm import tqdm

    notebook = in_notebook()
    stream = sys.stdout if notebook else sys.stderr
    watched = notebook or (stream is not None and stream.isatty())
    return tqdm(desc=label, total=total, file=stream, disable=not watched, delay=1, leave=False, bar_format=layout)
