"""Label a sample in a browser. Each answer is saved at once, and the same command resumes."""

import argparse
from functools import partial
from pathlib import Path

from llm_judge_lsm.analysis.steps import next_step
from llm_judge_lsm.cli.browser import add_browser, browse
from llm_judge_lsm.cli.flags import add_fit_options, given_options, one_run
from llm_judge_lsm.cli.next_command import as_command, hidden_from, unused
from llm_judge_lsm.cli.output import show
from llm_judge_lsm.core.words import printable
from llm_judge_lsm.display.text.criteria_table import criteria_text
from llm_judge_lsm.display.text.summary import summary_text
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.reading.gold.gold_file import GoldFile


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="verdicts: tables, logs, a folder, or a saved result")
    parser.add_argument(
        "--out", metavar="FILE", help="where the labels go (default: the last --gold sheet, or gold.csv)"
    )
    parser.add_argument("--rater", default="", metavar="NAME", help="who labels; another name gets the same items")
    parser.add_argument(
        "--target", type=int, metavar="N", help="how many labels there are to be (default: 30, then 100)"
    )
    add_browser(parser)
    add_fit_options(parser)


def run(args: argparse.Namespace) -> None:
    from llm_judge_lsm.api.notebook import labelling_session
    from llm_judge_lsm.display.screens.labeller import Labeller

    out = _out(args)
    args.gold = [name for name in args.gold or [] if not _same(name, out)] or None
    if any(_same(name, out) for name in args.files):
        raise InputError(f"{printable(out)} holds the verdicts. Give the labels a file of their own, with `out=`.")
    session = labelling_session(one_run(args.files), given_options(args), out, args.seed or 0, "out")
    kind = next(iter(session.queues.values())).tally.kind
    spell = partial(as_command, files=args.files, args=args, sheets=[out], kind=kind)
    browse(
        Labeller(session, spell, args.rater, args.target),
        args,
        f"Label at this address. Answers go to {printable(out)}.",
    )
    if session.file.is_empty:
        show("\nNo labels were given.")
        return
    fits = session.fits()
    first, step = next(iter(fits.values())), next_step(fits.values(), one_run=len(args.files) == 1)
    text = criteria_text(fits, False, step, spell) if len(fits) > 1 else summary_text(first, step=step, spell=spell)
    show(f"\n{text}")


def _out(args: argparse.Namespace) -> str:
    """Someone's own table of gold is read, and never written unless it is named for that."""
    last = (args.gold or [""])[-1]
    if args.out or (last and GoldFile.suits(last)):
        return args.out or last
    usual = hidden_from(args.files, "gold.csv")
    return unused("gold.csv", args.files) if any(_same(usual, name) for name in args.gold or []) else usual


def _same(a: str, b: str) -> bool:
    return Path(a).expanduser().resolve() == Path(b).expanduser().resolve()
