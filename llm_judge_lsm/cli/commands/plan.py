"""From a pilot, say what to buy next: repeats, items or gold labels."""

import argparse

from llm_judge_lsm.analysis.planning import FIGURES
from llm_judge_lsm.api.result import Result
from llm_judge_lsm.api.runs import runs_of
from llm_judge_lsm.cli.flags import add_fit_options, given_options, one_run
from llm_judge_lsm.cli.output import add_json, answer


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", nargs="+", metavar="RUN", help="the pilot: a saved result, or files of verdicts")
    parser.add_argument("--target-width", type=float, metavar="W", help="the interval width to reach, as in 0.05")
    parser.add_argument("--of", choices=list(FIGURES), help="whose width: the positive rate's (default) or the errors'")
    parser.add_argument("--label-price", type=float, metavar="DOLLARS", help="of one gold label (default: 1)")
    parser.add_argument("--verdict-price", type=float, metavar="DOLLARS", help="default: as logged, else 0.001")
    parser.add_argument("--item-price", type=float, metavar="DOLLARS", help="of making one new item (default: 0)")
    add_json(parser)
    add_fit_options(parser)


def run(args: argparse.Namespace) -> None:
    asked = {name: getattr(args, name) for name in ("target_width", "of", "label_price", "verdict_price", "item_price")}
    pilot = Result(runs_of([one_run(args.run)], given_options(args)).together)
    answer(pilot.plan(**{name: value for name, value in asked.items() if value is not None}), args)
