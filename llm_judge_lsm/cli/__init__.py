"""The `judge-lsm` command."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence

from llm_judge_lsm.core.version import __version__
from llm_judge_lsm.errors import Error, JudgeWarning

from .commands import collect, compare, demo, fit, gate, label, plan, plugins, read, report, view
from .flags import Once
from .output import tell

COMMANDS = {
    "demo": demo,
    "read": read,
    "fit": fit,
    "label": label,
    "view": view,
    "compare": compare,
    "collect": collect,
    "report": report,
    "gate": gate,
    "plan": plan,
    "plugins": plugins,
}
BAD_INPUT, INTERRUPTED, BROKEN_PIPE = 2, 130, 141


def command_line() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="judge-lsm", description="Calibrated labels and error rates from the repeated verdicts of LLM judges."
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, module in COMMANDS.items():
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__, allow_abbrev=False)
        command.register("action", None, Once)
        module.add_arguments(command)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    args = command_line().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", JudgeWarning)  # each command prints them in its own place
            warnings.showwarning = lambda message, *_, **__: tell(f"warning: {message}")
            status = COMMANDS[args.command].run(args) or 0
        sys.stdout.flush()
        return status
    except Error as error:
        tell(str(error))
        return BAD_INPUT
    except KeyboardInterrupt:
        tell("stopped.")
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return BROKEN_PIPE
