"""Open the dashboard in a browser: the summary, the judge's mistakes, and the rest."""

import argparse
from functools import partial

from llm_judge_lsm.api.report import boards_of
from llm_judge_lsm.api.runs import runs_by_criterion
from llm_judge_lsm.cli.browser import add_browser, browse
from llm_judge_lsm.cli.flags import add_fit_options, add_systems, given_options
from llm_judge_lsm.cli.next_command import as_command


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("runs", nargs="+", metavar="RUN", help="verdicts, logs or saved results")
    add_browser(parser)
    add_systems(parser)
    add_fit_options(parser)


def run(args: argparse.Namespace) -> None:
    from llm_judge_lsm.display.screens.dashboard import Dashboard

    boards = boards_of(runs_by_criterion(args.runs, given_options(args), systems=args.systems))
    browse(
        Dashboard(boards, partial(as_command, files=args.runs, args=args)), args, "The dashboard is at this address."
    )
