"""What the two commands that open a page share."""

import argparse
import sys
from typing import TYPE_CHECKING

from .output import as_flags

if TYPE_CHECKING:
    from llm_judge_lsm.display.screens.screen import Screen


def add_browser(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", type=int, default=0, metavar="N", help="on this machine (default: any free one)")
    parser.add_argument("--no-browser", action="store_true", help="only print the address")


def browse(screen: "Screen", args: argparse.Namespace, what: str) -> None:
    """Until Ctrl-C."""
    from llm_judge_lsm.display.screens.server import listening, open_browser, serve

    def announce(address: str) -> None:
        print(f"{what} Stop with Ctrl-C.\n  {address}")
        sys.stdout.flush()
        if not args.no_browser:
            open_browser(address)

    with listening(args.port) as listener:
        serve(screen, listener, announce, as_flags)
