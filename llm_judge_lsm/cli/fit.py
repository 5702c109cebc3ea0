"""Estimate true labels, error rates and prevalence from verdicts."""

import argparse

from .. import fit
from .._files import write_table
from .options import add_fit_options, fit_options
from .output import require_writable, show, show_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="verdicts: tables, logs, or a folder of them")
    output = parser.add_argument_group("output")
    output.add_argument("--json", action="store_true", help="print one JSON object instead of the summary")
    output.add_argument("--labels", metavar="FILE", help="write each item's calibrated label")
    output.add_argument("--save", metavar="FILE", help="save the whole result")
    add_fit_options(parser)


def run(args: argparse.Namespace) -> None:
    require_writable([args.labels, args.save], [*args.files, *(args.gold or [])])
    result = fit(args.files, **fit_options(args))
    if args.save:
        result.save(args.save)
    if args.labels:
        write_table(result.labels.reset_index(), args.labels)
    if args.json:
        show_json(result.to_dict())
    else:
        show(result.summary())
