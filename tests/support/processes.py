"""The command, in a process of its own."""

import sys

# Started in the background, pytest ignores SIGINT, and so would its children.
INTERRUPTIBLE = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"


def command(*words, before="pass"):
    code = f"{INTERRUPTIBLE}; {before}; from llm_judge_lsm.cli import main; raise SystemExit(main())"
    return [sys.executable, "-B", "-c", code, *words]
