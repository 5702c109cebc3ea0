"""List the installed plugins and their hooks."""

import argparse
import warnings

from llm_judge_lsm.cli.output import show
from llm_judge_lsm.core.registry import plugins
from llm_judge_lsm.core.words import bullets, paragraphs, printable
from llm_judge_lsm.errors import PluginWarning


def add_arguments(parser: argparse.ArgumentParser) -> None:
    pass


def run(args: argparse.Namespace) -> None:
    warnings.simplefilter("ignore", PluginWarning)
    found = sorted(plugins().hooks_by_plugin().items())
    lines = [printable(f"{name:20} {', '.join(hooks) or 'no hooks'}") for name, hooks in found]
    show(paragraphs("\n".join(lines), bullets("Problems", plugins().faults)))
