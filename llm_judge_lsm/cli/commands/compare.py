"""Say which judge, prompt, temperature, model or system is better."""

import argparse

from llm_judge_lsm.analysis.measures import MEASURES
from llm_judge_lsm.api.compare import compare
from llm_judge_lsm.cli.flags import add_fit_options, add_systems, given_options
from llm_judge_lsm.cli.output import add_json, answer


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("runs", nargs="+", metavar="RUN", help="verdicts, logs or saved results")
    parser.add_argument("--by", metavar="SETTING", help="judge, prompt, temperature, model, run or system")
    parser.add_argument("--measure", choices=list(MEASURES), default="balanced", help="which error (default: balanced)")
    parser.add_argument("--cost-ratio", type=float, metavar="R", help="a false positive is worth R false negatives")
    add_systems(parser)
    add_json(parser)
    add_fit_options(parser)


def run(args: argparse.Namespace) -> None:
    asked = {name: getattr(args, name) for name in ("by", "measure", "cost_ratio", "systems")}
    answer(compare(args.runs, **asked, **given_options(args)), args)
