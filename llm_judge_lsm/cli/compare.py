"""Say which judge, prompt, temperature, model or system is better."""

import argparse

from .._compare import compare
from ..results.measures import MEASURES
from .options import add_fit_options, add_systems, fit_options
from .output import add_json, answer


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("runs", nargs="+", metavar="RUN", help="verdicts, logs or saved results")
    parser.add_argument("--by", metavar="SETTING", help="prompt, temperature, model or run (default: judge)")
    parser.add_argument("--measure", choices=list(MEASURES), default="balanced", help="which error (default: balanced)")
    parser.add_argument("--cost-ratio", type=float, metavar="R", help="a false positive is worth R false negatives")
    add_systems(parser)
    add_json(parser)
    add_fit_options(parser)


def run(args: argparse.Namespace) -> None:
    asked = {name: getattr(args, name) for name in ("by", "measure", "cost_ratio", "systems")}
    answer(compare(args.runs, **asked, **fit_options(args)), args)
