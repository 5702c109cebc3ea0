"""The options of `fit` as flags. Their names and meanings are those of `Options`."""

import argparse
import csv
import os
import shlex
import subprocess
from collections import defaultdict
from typing import Any

from llm_judge_lsm.core.options import GOLD_DESIGNS, SCALES, SCORE, Options, ReadOptions
from llm_judge_lsm.core.words import printable, quote
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.models import METHODS
from llm_judge_lsm.models.engines.sampling import ENGINES


def names(text: str) -> list[str]:
    return [name.strip() for name in next(csv.reader([text.replace("\n", " ")], skipinitialspace=True), None) or [""]]


def assignment(text: str) -> tuple[str, list[str]]:
    name, equals, values = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, not {text!r}")
    return name.strip(), names(values)


class Once(argparse.Action):
    """A flag that takes one value refuses a second, which would silently take the place of the first."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: str | None = None) -> None:
        given = vars(namespace).setdefault("_given", {})
        if given.setdefault(self.dest, values) != values:
            parser.error(f"{option_string} is given twice, as {given[self.dest]!r} and {values!r}. It takes one value.")
        setattr(namespace, self.dest, values)


class EitherWay(argparse.BooleanOptionalAction):
    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: str | None = None) -> None:
        before = getattr(namespace, self.dest)
        super().__call__(parser, namespace, values, option_string)
        if before not in (None, getattr(namespace, self.dest)):
            parser.error(f"{' and '.join(self.option_strings)} are both given. Leave one out.")


SINGULAR = {"columns": "--column", "priors": "--prior"}
PARSED: dict[str, dict[str, Any]] = {  # any other option takes one word
    "gold": {"action": "append", "metavar": "FILE"},
    "threshold": {"type": float, "metavar": "SCORE"},
    "lower_is_better": {"action": EitherWay},
    "scale": {"choices": (*SCALES, SCORE)},
    "classes": {"type": names, "metavar": "A,B,C"},
    "columns": {"type": assignment, "action": "append", "metavar": "ROLE=NAME"},
    "missing": {"action": "append", "metavar": "VALUE"},
    "humans": {"type": names, "action": "extend", "metavar": "A,B"},
    "sheet": {"action": "append", "metavar": "NAME"},
    "criterion": {"action": "append", "metavar": "NAME"},
    "gold_design": {"choices": GOLD_DESIGNS},
    "same_question": {"action": "store_const", "const": True},
    "method": {"metavar": "NAME", "help": f"{', '.join(METHODS)} (default: auto)"},
    "assume_rate": {"type": names, "metavar": "LOW,HIGH"},
    "assume_accuracy": {"type": float, "metavar": "SHARE"},
    "level": {"type": float},
    "seed": {"type": int},
    "covariates": {"type": names, "action": "extend", "metavar": "A,B"},
    "priors": {"type": assignment, "action": "append", "metavar": "NAME=A,B"},
    "gold_weight": {"type": float, "metavar": "W"},
    "engine": {"choices": list(ENGINES)},
    "calibration": {"metavar": "FILE"},
}


def flag(option: str) -> str:
    return SINGULAR.get(option, f"--{option.replace('_', '-')}")


def add_options(parser: Any, *options: str) -> None:
    for name in options:
        default = getattr(Options, name)
        meaning = Options.meanings()[name] + (f" (default: {default})" if default or type(default) is int else "")
        parser.add_argument(flag(name), dest=name, **{"help": meaning, **PARSED.get(name, {})})


def add_read_options(parser: argparse.ArgumentParser) -> None:
    reading = parser.add_argument_group("reading")
    gold = reading.add_mutually_exclusive_group()
    add_options(gold, "gold")
    gold.add_argument("--no-gold", action="store_true", help="ignore the gold column")
    add_options(reading, *(name for name in ReadOptions.meanings() if name != "gold"))


def add_fit_options(parser: argparse.ArgumentParser) -> None:
    add_read_options(parser)
    model = (name for name in Options.meanings() if name not in ReadOptions.meanings())
    add_options(parser.add_argument_group("model"), *model)


def add_systems(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--systems",
        action=EitherWay,
        help="the runs hold different systems' outputs for the same cases (default: their text tells)",
    )


def parsed_flags(args: argparse.Namespace) -> dict[str, Any]:
    """Those that were given, by option, as argparse left them."""
    return {name: value for name in Options.meanings() if (value := vars(args).get(name)) is not None}


def given_options(args: argparse.Namespace) -> dict[str, Any]:
    options = parsed_flags(args)
    if vars(args).get("no_gold"):
        options["gold"] = False
    if "columns" in options:
        merged: dict[str, list[str]] = defaultdict(list)
        for role, own in options["columns"]:
            merged[role] += [name for name in own if name not in merged[role]]
        options["columns"] = {role: own[0] if len(own) == 1 else own for role, own in merged.items()}
    if "priors" in options:
        given, options["priors"] = options["priors"], dict(options["priors"])
        if twice := [name for name, values in given if options["priors"][name] != values]:
            raise InputError(f"`priors=` gives {quote(twice[0])} twice. Keep one.")
    return options


def one_run(files: list[str]) -> str | list[str]:
    """Several files are read together, as by `fit`."""
    return files[0] if len(files) == 1 else files


def inputs(args: argparse.Namespace) -> list[str]:
    """The files that these flags name."""
    return [*(args.gold or []), *filter(None, [vars(args).get("calibration")])]


def spelt(option: str, value: Any) -> list[str]:
    """An option as the words of a command. Its value is as Python has it, or as argparse left it."""
    if isinstance(value, bool):
        return [flag(option if value else f"no_{option}")]
    if isinstance(value, dict):
        value = list(value.items())
    repeated = PARSED.get(option, {}).get("action") == "append" and isinstance(value, list)
    texts = map(_typed, value if repeated else [value])
    pairs = ([f"{flag(option)}={text}"] if text.startswith("-") else [flag(option), text] for text in texts)
    return [word for pair in pairs for word in pair]


def _typed(value: Any) -> str:
    """A parsed value as it was typed: NAME=A,B or A,B or itself."""
    if isinstance(value, tuple):
        return "=".join(map(_typed, value))
    if isinstance(value, list):
        return ",".join('"{}"'.format(name.replace('"', '""')) if "," in name else name for name in map(str, value))
    return str(value).removesuffix(".0" * isinstance(value, float))


def as_line(words: list[str]) -> str:
    return printable(subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words))
