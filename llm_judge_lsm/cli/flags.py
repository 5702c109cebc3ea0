"""The options of `fit` as flags. Their names and meanings are those of `Options`."""

import argparse
from typing import Any

from llm_judge_lsm.core.coding import SCALES
from llm_judge_lsm.core.options import Options, ReadOptions
from llm_judge_lsm.engines.sampling import ENGINES
from llm_judge_lsm.methods import METHODS


def names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def assignment(text: str) -> tuple[str, list[str]]:
    name, equals, values = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, not {text!r}")
    return name.strip(), names(values)


SINGULAR = {"columns": "--column", "priors": "--prior"}
PARSED: dict[str, dict[str, Any]] = {  # any other option takes one word
    "gold": {"action": "append", "metavar": "FILE"},
    "threshold": {"type": float, "metavar": "SCORE"},
    "scale": {"choices": SCALES},
    "classes": {"type": names, "metavar": "A,B,C"},
    "columns": {"type": assignment, "action": "append", "metavar": "ROLE=NAME"},
    "missing": {"action": "append", "metavar": "VALUE"},
    "same_question": {"action": "store_const", "const": True},
    "method": {"metavar": "NAME", "help": f"{', '.join(METHODS)} (default: auto)"},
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


def add_fit_options(parser: argparse.ArgumentParser) -> None:
    reading = parser.add_argument_group("reading")
    gold = reading.add_mutually_exclusive_group()
    add_options(gold, "gold")
    gold.add_argument("--no-gold", action="store_true", help="ignore the gold column")
    add_options(reading, *(name for name in ReadOptions.meanings() if name != "gold"))
    model = (name for name in Options.meanings() if name not in ReadOptions.meanings())
    add_options(parser.add_argument_group("model"), *model)


def add_systems(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--systems",
        action=argparse.BooleanOptionalAction,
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
        options["columns"] = {role: own[0] if len(own) == 1 else own for role, own in options["columns"]}
    return options | ({"priors": dict(options["priors"])} if "priors" in options else {})


def inputs(args: argparse.Namespace) -> list[str]:
    """The files that these flags name."""
    return [*(args.gold or []), *filter(None, [args.calibration])]
