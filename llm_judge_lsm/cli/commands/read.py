"""Show how a file is read, and write it as a clean table."""

import argparse

from llm_judge_lsm.api.verbs import read
from llm_judge_lsm.cli.flags import add_read_options, given_options, inputs
from llm_judge_lsm.cli.output import require_writable, show
from llm_judge_lsm.core.words import paragraphs, printable
from llm_judge_lsm.core.writing import write_table
from llm_judge_lsm.display.text.printouts import first_rows_text, reading_text
from llm_judge_lsm.reading.table import in_words


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="verdicts: tables, logs, or a folder of them")
    parser.add_argument("--out", metavar="FILE", help="write the table, with one row a verdict")
    add_read_options(parser)


def run(args: argparse.Namespace) -> None:
    require_writable([args.out], [*args.files, *inputs(args)])
    table = read(args.files, **given_options(args))
    clean = in_words(table)
    if args.out:
        write_table(clean, args.out)
    show(reading_text(table))
    print(f"\n{paragraphs(first_rows_text(clean), args.out and f'Wrote {printable(args.out)}.')}")
