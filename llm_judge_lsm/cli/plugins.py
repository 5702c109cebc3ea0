"""List the installed plugins and their hooks."""

import argparse
import warnings

from .._layout import bullets, paragraphs
from .._plugins import plugins
from .._words import printable
from ..errors import PluginWarning
from .output import show


def add_arguments(parser: argparse.ArgumentParser) -> None:
    pass


def run(args: argparse.Namespace) -> None:
    warnings.simplefilter("ignore", PluginWarning)
    found = sorted(plugins().hooks_by_plugin().items())
    lines = [printable(f"{name:20} {', '.join(hooks) or 'no hooks'}") for name, hooks in found]
    show(paragraphs("\n".join(lines), bullets("Problems", plugins().faults)))
