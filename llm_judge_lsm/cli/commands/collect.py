"""Ask models for repeated verdicts through litellm. The same command resumes."""

import argparse
import warnings

from llm_judge_lsm.cli.flags import add_options, given_options
from llm_judge_lsm.cli.output import show
from llm_judge_lsm.errors import JudgeWarning

PASSED_ON = ("out", "repeats", "adaptive", "concurrency", "rate_limit", "max_cost", "dry_run", "retry_refused")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("items", metavar="ITEMS", help='a table with an "item" column and the text to judge')
    parser.add_argument("--judges", required=True, metavar="FILE", help="TOML: models, prompts and call parameters")
    parser.add_argument("--out", required=True, metavar="LOG", help="the log to append to")
    parser.add_argument("--repeats", type=int, default=5, metavar="N", help="for each item and judge (default: 5)")
    parser.add_argument("--adaptive", action="store_true", help="stop repeating an item whose first verdicts agree")
    parser.add_argument("--concurrency", type=int, default=8, metavar="N", help="calls at once (default: 8)")
    parser.add_argument("--rate-limit", type=float, metavar="N", help="the most calls in a minute")
    parser.add_argument("--max-cost", type=float, metavar="DOLLARS", help="the most that the log may cost in all")
    parser.add_argument("--dry-run", action="store_true", help="only estimate the calls and their cost")
    parser.add_argument("--retry-refused", action="store_true", help="ask again about items that a model refused")
    add_options(parser, "columns", "encoding")


def run(args: argparse.Namespace) -> None:
    from llm_judge_lsm.collection.collecting import collect

    warnings.simplefilter("always", JudgeWarning)
    show(
        str(
            collect(args.items, args.judges, **{name: getattr(args, name) for name in PASSED_ON}, **given_options(args))
        )
    )
