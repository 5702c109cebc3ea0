"""Warning a user of Python, at their own line."""

import inspect
import warnings

from llm_judge_lsm.errors import JudgeWarning

PACKAGE = __name__.partition(".")[0]
ON_THE_WAY = (PACKAGE, "contextlib", "functools")  # the modules whose frames are not the user's


def warn(text: str) -> None:
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in ON_THE_WAY:
        frame, level = frame.f_back, level + 1
    warnings.warn(text, JudgeWarning, stacklevel=level)
