"""The next step as a command to paste. It reads the same files in the same way as the command that printed it."""

import argparse
from collections.abc import Sequence
from itertools import count as counting
from pathlib import Path

from llm_judge_lsm.analysis.advice import FIRST_LABELS
from llm_judge_lsm.analysis.steps import Step
from llm_judge_lsm.collection.receipt import Collection
from llm_judge_lsm.core.coding import Coding

from .flags import as_line, parsed_flags, spelt


def as_command(
    step: Step, files: Sequence[str], args: argparse.Namespace, sheets: Sequence[str] = (), coding: Coding | None = None
) -> str:
    """`sheets` were just written, and are to be passed back as gold, in the verdicts' `coding`."""
    options = parsed_flags(args)
    words = ["judge-lsm", step.action if step.action in ("gate", "report") else "fit", *map(_as_file, files)]
    if sheets:  # the new labels take the place of a calibration
        if options.pop("calibration", None) and coding:
            options |= coding.as_options()
        options["gold"] = [*options.get("gold", []), *sheets]
    words += [word for name, value in options.items() for word in spelt(name, value)]
    if args.no_gold and not sheets and step.action != "use_gold":
        words.append("--no-gold")
    if step.action == "label":
        words += ["--sample", _unused("to-label.csv", files)]
        words += ["--sheet-size", str(step.labels)] * (step.labels > FIRST_LABELS)
    elif step.action == "design":
        words += spelt("gold_design", "by-label")
    elif step.action == "report":
        words += ["--out", _unused("report.html", files)]
    elif step.action == "export":
        words += ["--labels", _unused("labels.csv", files)]
    elif step.claim:
        words += spelt(step.claim[0], step.claim[1])
    return as_line(words)


def after_collecting(done: Collection, args: argparse.Namespace) -> str:
    if not done._follows:
        return f"\nNext: Get the calibrated rates.\n  {as_line(['judge-lsm', 'fit', _as_file(args.out)])}"
    flags = [word for name, value in parsed_flags(args).items() for word in spelt(name, value)]
    rest = [*map(_as_file, [*args.items, args.out]), *flags, *["--no-gold"] * args.no_gold]
    verbs = ["fit", *["compare"] * bool(args.model or args.temperature or args.prompt or args.judges)]
    lines = "\n".join(f"  {as_line(['judge-lsm', verb, *rest])}" for verb in verbs)
    contest = ", and see which judge is better" * (len(verbs) > 1)
    return f"\nNext: Fit the old and the new verdicts together{contest}.\n{lines}"


def _as_file(name: str) -> str:
    return f"./{name}" if name.startswith("-") else name


def _unused(name: str, files: Sequence[str]) -> str:
    """In a folder that is itself being read, a leading underscore keeps a file from being taken for verdicts."""
    stem, suffix = name.split(".")
    stem = "_" * any(Path(file).expanduser().resolve() == Path.cwd().resolve() for file in files) + stem
    names = (f"{stem}{f'-{number}' * (number > 1)}.{suffix}" for number in counting(1))
    return next(name for name in names if not Path(name).exists())
