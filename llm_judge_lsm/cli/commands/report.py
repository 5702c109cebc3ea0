"""Write one self-contained HTML page about one or several runs."""

import argparse
from functools import partial

from llm_judge_lsm.api.report import write_report
from llm_judge_lsm.api.runs import runs_by_criterion
from llm_judge_lsm.cli.flags import add_fit_options, add_systems, given_options, inputs
from llm_judge_lsm.cli.next_command import as_command
from llm_judge_lsm.cli.output import as_flags, require_writable, show
from llm_judge_lsm.core.words import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("runs", nargs="+", metavar="RUN", help="verdicts, logs or saved results")
    parser.add_argument("--out", default="report.html", metavar="FILE", help="default: report.html")
    parser.add_argument("--title", default="Judge report", help="the page's heading")
    add_systems(parser)
    add_fit_options(parser)


def run(args: argparse.Namespace) -> None:
    require_writable([args.out], [*args.runs, *inputs(args)])
    criteria = runs_by_criterion(args.runs, given_options(args), systems=args.systems)
    spell = partial(as_command, files=args.runs, args=args)
    write_report(criteria, args.out, args.title, [*args.runs, *inputs(args)], spell, as_flags)
    show(f"Wrote {printable(args.out)}.")
