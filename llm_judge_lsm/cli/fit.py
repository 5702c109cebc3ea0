"""Estimate true labels, error rates and prevalence from verdicts."""

import argparse

from .._files import write_table
from .._fit import fit
from .._runs import Runs
from .._words import require_whole
from ..methods.problem import TooFewVerdictsError
from ..results.labels import random_order, sheet
from ..results.storage import is_saved_result
from .options import add_fit_options, fit_options, inputs
from .output import add_json, answer, require_writable, tell


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="verdicts: tables, logs, or a folder of them")
    output = parser.add_argument_group("output")
    add_json(output)
    output.add_argument("--labels", metavar="FILE", help="write each item's calibrated label")
    output.add_argument("--save", metavar="FILE", help="save the whole result")
    output.add_argument("--sample", metavar="FILE", help="write a random sample to label, and pass back with --gold")
    output.add_argument("--review", metavar="FILE", help="write the most doubtful items, to label in the same way")
    output.add_argument("--sheet-size", type=int, default=30, metavar="N", help="rows on those sheets (default: 30)")
    add_fit_options(parser)


def run(args: argparse.Namespace) -> None:
    require_writable(
        [args.labels, args.save, args.sample, args.review],
        [*args.files, *inputs(args)],
    )
    require_whole("sheet_size", args.sheet_size, 1)
    try:
        saved = len(args.files) == 1 and is_saved_result(args.files[0])
        result = Runs(args.files, fit_options(args)).together if saved else fit(args.files, **fit_options(args))
    except TooFewVerdictsError as refusal:
        if not args.sample:
            raise
        rows = random_order(refusal.tally, args.seed or 0)
        write_table(sheet(refusal.tally, rows, args.sheet_size, "random"), args.sample)
        return tell(f"There are too few verdicts to fit without gold. Fill in {args.sample}, and pass it as `gold=`.")
    if args.save:
        result.save(args.save)
    if args.labels:
        write_table(result.labels.reset_index(), args.labels)
    if args.sample:
        write_table(result.sample(args.sheet_size, args.seed or 0), args.sample)
    if args.review:
        queue, drawn = result.review_queue(2 * args.sheet_size), result.sample(args.sheet_size, args.seed or 0)["item"]
        write_table(queue[~queue["item"].isin(drawn if args.sample else [])].head(args.sheet_size), args.review)
    answer(result, args)
