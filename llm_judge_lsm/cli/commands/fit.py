"""Give a log's pass rate, its judges' error rates, and the next step."""

import argparse
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from llm_judge_lsm.analysis.sheets import FIRST, SECOND, interleaved, review_sheet
from llm_judge_lsm.analysis.steps import fill_in, next_step
from llm_judge_lsm.api.result import Overview, criteria_in
from llm_judge_lsm.api.verbs import overview
from llm_judge_lsm.cli.flags import add_fit_options, given_options, inputs
from llm_judge_lsm.cli.next_command import as_command
from llm_judge_lsm.cli.output import add_json, print_json, require_writable, show
from llm_judge_lsm.core.fit import Criteria, fits_in
from llm_judge_lsm.core.require import require_whole
from llm_judge_lsm.core.words import listing, paragraphs, printable
from llm_judge_lsm.core.writing import write_table
from llm_judge_lsm.display.exports import json_rows
from llm_judge_lsm.display.text.criteria_table import criteria_text
from llm_judge_lsm.display.text.judging import slices_text
from llm_judge_lsm.display.text.summary import summary_text
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.models.problem import TooFewVerdictsError
from llm_judge_lsm.reading.following import FOLLOW_UP


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="verdicts: tables, logs, or a folder of them")
    output = parser.add_argument_group("output")
    add_json(output)
    output.add_argument("--details", action="store_true", help="also show every judge, and the notes on the method")
    output.add_argument("--slice", action="append", default=[], metavar="COLUMN", help="count the errors by a column")
    output.add_argument("--labels", metavar="FILE", help="write each item's calibrated label")
    output.add_argument("--save", metavar="FILE", help="save the whole result")
    output.add_argument("--sample", metavar="FILE", help="write a sample to label, and pass back with --gold")
    output.add_argument("--review", metavar="FILE", help="write the most doubtful items, to label in the same way")
    output.add_argument("--sheet-size", type=int, default=30, metavar="N", help="rows on those sheets (default: 30)")
    output.add_argument(
        "--second-rater",
        type=float,
        default=0,
        metavar="SHARE",
        help="write that share of the sample to a further sheet, for a second person",
    )
    output.add_argument(
        "--cost-ratio",
        type=float,
        metavar="R",
        help="a false pass costs R false fails, in choosing a judge and a threshold",
    )
    add_fit_options(parser)


def run(args: argparse.Namespace) -> None:
    if args.second_rater and not args.sample:
        raise InputError("`second_rater=` shares out a sample, so it needs `sample=`.")
    require_writable([args.labels, args.save, *_sheets(args), args.review], [*args.files, *inputs(args)])
    require_whole("sheet_size", args.sheet_size, 1)
    try:
        found = overview(args.files, **given_options(args))
    except TooFewVerdictsError:
        if not args.sample:
            raise
        found = overview(args.files, **given_options(args) | {"method": "auto"})  # the sample is the way out
    slices = {name: {by: result.agreement(by) for by in args.slice} for name, result in found.items()}
    _write(found, args)
    if args.json:
        print_json(_values(found, slices, args.cost_ratio))
    else:
        fits = fits_in(criteria_in(found))
        tables = [slices_text(fits[name], by, table) for name, own in slices.items() for by, table in own.items()]
        show(_text(criteria_in(found), args, paragraphs(*tables)))


def _sheets(args: argparse.Namespace) -> list[str]:
    """The second person has a file of their own, so as not to see the first one's labels."""
    if not args.sample:
        return []
    stem, dot, suffix = Path(args.sample).name.partition(".")
    return [args.sample, *[str(Path(args.sample).parent / f"{stem}-{SECOND}{dot}{suffix}")] * bool(args.second_rater)]


def _values(found: Overview, slices: dict[str, dict[str, pd.DataFrame]], cost_ratio: float | None) -> dict[str, Any]:
    each = found.to_dict()["criteria"]
    for own in each:
        if own.get("thresholds"):
            own["thresholds"] = json_rows(found[own["criterion"]].thresholds(cost_ratio))
        if tables := slices.get(own["criterion"]):
            own["slices"] = {by: json_rows(table) for by, table in tables.items()}
    return {"criteria": each} if len(each) > 1 else {key: own for key, own in each[0].items() if key != "criterion"}


def _text(criteria: Criteria, args: argparse.Namespace, more: str) -> str:
    fits = list(fits_in(criteria).values())
    if args.sample:
        step = fill_in(fits, " and ".join(map(printable, _sheets(args))))
    else:
        follow_ups = sum(finding.code == FOLLOW_UP for finding in fits[0].findings)
        step = next_step(
            criteria.values(), one_run=len(args.files) - follow_ups <= 1, gold_asked="gold" in given_options(args)
        )
    spell = partial(as_command, files=args.files, args=args, sheets=_sheets(args), kind=fits[0].tally.kind)
    if len(criteria) > 1:
        return criteria_text(criteria, args.details, step, spell, more, args.cost_ratio)
    return summary_text(fits[0], args.details, step, spell, more, args.cost_ratio)


def _write(found: Overview, args: argparse.Namespace) -> None:
    """Nothing is written until all of it can be."""
    fits, size, several = fits_in(criteria_in(found)), args.sheet_size, len(criteria_in(found)) > 1
    if args.save and several:
        raise InputError(f"A saved result holds one criterion. Choose it with `criterion=`: {listing(fits, 20)}.")
    tables = {args.sample: found.sample(size, args.seed or 0, "auto", args.second_rater)} if args.sample else {}
    if args.second_rater:
        both = tables[args.sample]
        tables = {path: both[both["rater"] == own] for path, own in zip(_sheets(args), (FIRST, SECOND), strict=True)}
    if args.labels:
        labels = pd.concat({name: result.labels for name, result in found.items()}, names=["criterion"])
        tables[args.labels] = labels.reset_index("criterion", drop=not several).reset_index()
    if args.review:
        drawn = tables[args.sample]["item"] if args.sample else []
        tables[args.review] = interleaved(review_sheet(fit, size, without=drawn) for fit in fits.values())
    if args.save:
        next(iter(found.values())).save(args.save)
    for path, table in tables.items():
        write_table(table, path)
