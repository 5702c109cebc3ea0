"""Ask a log's judge again, or rivals, or the judges of a file, through litellm. The same command resumes."""

import argparse
import sys
import warnings

from llm_judge_lsm.cli.flags import add_read_options, given_options
from llm_judge_lsm.cli.next_command import after_collecting
from llm_judge_lsm.cli.output import show
from llm_judge_lsm.collecting.receipt import Collection
from llm_judge_lsm.core.words import dollars
from llm_judge_lsm.errors import JudgeWarning

PASSED_ON = (
    *("repeats", "model", "temperature", "prompt", "api_base", "rivals_only", "adaptive", "concurrency", "rate_limit"),
    *("max_cost", "dry_run", "retry_refused", "keep_going"),
)
WORTH_ASKING = 1  # dollars


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("items", nargs="+", metavar="SOURCE", help='a log, or a table of items with an "item" column')
    parser.add_argument("--out", required=True, metavar="LOG", help="the log to append to")
    parser.add_argument("--repeats", type=int, default=5, metavar="N", help="for each item and judge (default: 5)")
    parser.add_argument("--dry-run", action="store_true", help="only estimate the calls and their cost")
    parser.add_argument("--max-cost", type=float, metavar="DOLLARS", help="the most that the log may cost in all")
    who = parser.add_argument_group("judges", "The log's own are asked again. Several rivals may be given.")
    who.add_argument("--model", action="append", metavar="NAME", help="a rival model, as litellm names it")
    who.add_argument("--temperature", action="append", type=float, metavar="T", help="a rival temperature")
    who.add_argument("--prompt", action="append", metavar="FILE", help="a rival prompt, with {input} and {output}")
    who.add_argument("--api-base", metavar="URL", help="the server of the rival models, or without any, of the log's")
    who.add_argument("--rivals-only", action="store_true", help="do not ask the log's own judges")
    who.add_argument("--judges", metavar="FILE", help="TOML: other judges instead, or only settings for these")
    how = parser.add_argument_group("calls")
    how.add_argument("--adaptive", action="store_true", help="stop repeating an item whose first verdicts agree")
    how.add_argument("--concurrency", type=int, default=8, metavar="N", help="calls at once (default: 8)")
    how.add_argument("--rate-limit", type=float, metavar="N", help="the most calls in a minute")
    how.add_argument("--retry-refused", action="store_true", help="ask again about items that a model refused")
    how.add_argument("--keep-going", action="store_true", help="do not stop when many replies hold no verdict")
    add_read_options(parser)


def run(args: argparse.Namespace) -> None:
    from llm_judge_lsm.collecting.collect import collect_if

    warnings.simplefilter("always", JudgeWarning)
    options = {name: getattr(args, name) for name in PASSED_ON} | given_options(args)
    done = collect_if(lambda expected: _agreed(expected, args), args.items, args.judges, args.out, options)
    show(str(done))
    if not (done.dry_run or done.lacking):
        show(after_collecting(done, args))


def _agreed(expected: Collection, args: argparse.Namespace) -> bool:
    """A person at a terminal is asked, unless a cap or a judges file shows that they have thought of the cost."""
    if (
        args.judges
        or args.max_cost
        or (expected.cost or 0) < WORTH_ASKING
        or not (sys.stdin.isatty() and sys.stderr.isatty())
    ):
        return True
    print(f"Spend about {dollars(expected.cost or 0)}? [y/N] ", end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().casefold() in ("y", "yes")
