"""The `judge-lsm` command.

Only `commands.py` and the modules that it imports load numpy and pandas, so help and usage errors come at once.
"""

import io
import os
import sys
import warnings
from collections.abc import Sequence

from llm_judge_lsm.errors import Error, JudgeWarning

from .invocation import Invocation
from .output import tell
from .usage import command_line

BAD_INPUT = 2
INTERRUPTED = 130
BROKEN_PIPE = 141


def main(argv: Sequence[str] | None = None) -> int:
    parsed = command_line().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    call = None
    try:
        call = Invocation.of(parsed)
        call.announce_settings()
        status = _run(call)
        sys.stdout.flush()
        return status
    except Error as error:
        tell(str(error))
        if call:
            call.name_settings_behind(str(error))
        return BAD_INPUT
    except KeyboardInterrupt:
        tell("stopped.")
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return BROKEN_PIPE


def _run(call: Invocation) -> int:
    from .commands import RUNNERS

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", JudgeWarning)  # each command prints them in its own place
        warnings.showwarning = lambda message, *_, **__: tell(f"warning: {message}")
        return RUNNERS[call.command](call) or 0
