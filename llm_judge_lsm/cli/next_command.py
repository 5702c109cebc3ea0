"""The next step as a command to paste. It reads the same files in the same way as the command that printed it."""

import argparse
from collections.abc import Sequence
from itertools import count as counting
from pathlib import Path
from typing import Any

from llm_judge_lsm.analysis.steps import FIRST_LABELS, Step
from llm_judge_lsm.api.result import is_result
from llm_judge_lsm.collecting.receipt import Collection
from llm_judge_lsm.core.answer import AnswerKind
from llm_judge_lsm.core.options import ReadOptions
from llm_judge_lsm.reading.files.paths import named_runs

from .flags import as_line, parsed_flags, spelt

COMMANDS = ("label", "view", "gate", "report")


def as_command(
    step: Step,
    files: Sequence[str],
    args: argparse.Namespace,
    sheets: Sequence[str] = (),
    kind: AnswerKind | None = None,
) -> str:
    """`sheets` were just written, and are to be passed back as gold, in the verdicts' `kind`."""
    options = parsed_flags(args) | ({"criterion": step.criterion} if step.criterion else {})
    if step.action == "rival":
        return _asking_again(files, options, step.lacks_model)
    words = ["judge-lsm", step.action if step.action in COMMANDS else "fit", *map(_as_file, files)]
    if sheets:  # the new labels take the place of a calibration
        if options.pop("calibration", None) and kind:
            options |= kind.as_options()
        options["gold"] = [*options.get("gold", []), *sheets]
    words += _as_flags(options)
    if args.no_gold and not sheets and step.action != "use_gold":
        words.append("--no-gold")
    if step.action == "sample":
        words += ["--sample", unused("to-label.csv", files)]
        words += ["--sheet-size", str(step.labels)] * (step.labels > FIRST_LABELS)
    elif step.action == "label" and vars(args).get("rater"):
        words += spelt("rater", args.rater)
    elif step.action == "design":
        words += spelt("gold_design", "by-label")
    elif step.action == "report":
        words += ["--out", unused("report.html", files)]
    elif step.action == "export":
        words += ["--labels", unused("labels.csv", files)]
    elif step.claim:
        words += spelt(step.claim[0], step.claim[1])
    return as_line(words)


def after_collecting(done: Collection, args: argparse.Namespace) -> str:
    if not done._follows:
        return f"\nNext: Get the calibrated rates.\n  {as_line(['judge-lsm', 'fit', _as_file(args.out)])}"
    read = [run.resolve() for run in named_runs(args.items).values()]
    files = [*args.items, *[args.out] * (done.path.resolve() not in read)]
    options = parsed_flags(args)
    if done._of_categories and not options.keys() & {"positive", "scale", "classes"}:
        options["scale"] = "nominal"
    commands, aim = {"fit": options}, "Fit the old and the new verdicts together"
    if args.model or args.temperature or args.prompt or args.judges:
        commands["compare"] = options | ({"criterion": done._criteria[0]} if len(done._criteria) > 1 else {})
        aim += ", and see which judge is better"
    lines = (
        as_line(["judge-lsm", verb, *map(_as_file, files), *_as_flags(own), *["--no-gold"] * args.no_gold])
        for verb, own in commands.items()
    )
    return "\n  ".join([f"\nNext: {aim}.", *lines])


def _asking_again(files: Sequence[str], options: dict[str, Any], lacks_model: bool) -> str:
    logs = ["LOG"] if any(map(is_result, files)) else map(_as_file, files)
    reading = _as_flags({name: own for name, own in options.items() if name in ReadOptions.meanings()})
    rival = ["--prompt", "new-prompt.txt", "--repeats", "1", "--rivals-only", "--out", unused("more.jsonl", files)]
    return as_line(["judge-lsm", "collect", *logs, *reading, *["--model", "MODEL"] * lacks_model, *rival])


def _as_flags(options: dict[str, Any]) -> list[str]:
    return [word for name, value in options.items() for word in spelt(name, value)]


def _as_file(name: str) -> str:
    return f"./{name}" if name.startswith("-") else name


def hidden_from(files: Sequence[str], name: str) -> str:
    """In a folder that is itself being read, a leading underscore keeps a file from being taken for verdicts."""
    return "_" * any(Path(file).expanduser().resolve() == Path.cwd().resolve() for file in files) + name


def unused(name: str, files: Sequence[str]) -> str:
    stem, suffix = hidden_from(files, name).split(".")
    names = (f"{stem}{f'-{number}' * (number > 1)}.{suffix}" for number in counting(1))
    return next(name for name in names if not Path(name).exists())
