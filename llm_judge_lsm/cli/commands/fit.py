"""Estimate true labels, error rates and prevalence from verdicts."""

import argparse

from llm_judge_lsm.analysis.sheets import sample_sheet
from llm_judge_lsm.api.result import Result
from llm_judge_lsm.api.runs import runs_of
from llm_judge_lsm.api.verbs import fit
from llm_judge_lsm.basics.require import require_whole
from llm_judge_lsm.basics.writing import write_table
from llm_judge_lsm.cli.flags import add_fit_options, given_options, inputs
from llm_judge_lsm.cli.output import add_json, answer, require_writable, tell
from llm_judge_lsm.core.fit import Evidence, Reading
from llm_judge_lsm.export.saved import is_saved_result
from llm_judge_lsm.methods.common.problem import TooFewVerdictsError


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
        result = (
            Result(runs_of(args.files, given_options(args)).together)
            if saved
            else fit(args.files, **given_options(args))
        )
    except TooFewVerdictsError as refusal:
        if not args.sample:
            raise
        write_table(sample_sheet(Evidence(refusal.tally, Reading()), args.sheet_size, args.seed or 0), args.sample)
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
