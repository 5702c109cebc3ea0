"""What a flag is, and the options of `fit` as flags. Their names and meanings are those of `Options`."""

import argparse
import csv
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from llm_judge_lsm.core.options import GOLD_DESIGNS, SCALES, SCORE, Options, ReadOptions

# Repeated from `models`, which is slow to import. A test holds them equal.
METHODS = (
    *("auto", "robust", "base", "heterogeneous", "semi_supervised", "beta_binomial", "one_verdict"),
    *("majority_vote", "gold_alone", "ppi"),
)
ENGINES = ("stanli", "cmdstan")

SINGULAR = {"columns": "--column", "priors": "--prior"}


def flag(option: str) -> str:
    return SINGULAR.get(option, f"--{option.replace('_', '-')}")


def names(text: str) -> list[str]:
    """The parts of "a,b". One that holds a comma is quoted, as in CSV."""
    row = next(csv.reader([re.sub("[\r\n]", " ", text)], skipinitialspace=True), None)
    return [name.strip() for name in row or [""]]


def assignment(text: str) -> tuple[str, list[str]]:
    """The name and the values of "name=a,b"."""
    name, equals, values = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, not {text!r}")
    return name.strip(), names(values)


@dataclass(frozen=True)
class Flag:
    """The parser, the help and the settings file all go by this. With no metavar and no choices, it is a switch."""

    name: str  # as Python spells it
    meaning: str
    metavar: str = ""
    parse: Callable[[str], Any] = str
    choices: Sequence[str] | None = None
    default: Any = None
    repeat: Literal["append", "extend"] | None = None  # how a second use adds to the first; else it is refused
    required: bool = False

    @property
    def is_switch(self) -> bool:
        return not self.metavar and not self.choices


def switch(name: str, meaning: str, default: bool | None = False) -> Flag:
    return Flag(name, meaning, default=default)


HOW_TYPED: dict[str, dict[str, Any]] = {  # any other option takes one word
    "gold": {"metavar": "FILE", "repeat": "append"},
    "threshold": {"metavar": "SCORE", "parse": float},
    "lower_is_better": {"metavar": ""},
    "scale": {"choices": (*SCALES, SCORE)},
    "classes": {"metavar": "A,B,C", "parse": names},
    "columns": {"metavar": "ROLE=NAME", "parse": assignment, "repeat": "append"},
    "missing": {"metavar": "VALUE", "repeat": "append"},
    "humans": {"metavar": "A,B", "parse": names, "repeat": "extend"},
    "sheet": {"metavar": "NAME", "repeat": "append"},
    "criterion": {"metavar": "NAME", "repeat": "append"},
    "gold_design": {"choices": GOLD_DESIGNS},
    "same_question": {"metavar": ""},
    "method": {"metavar": "NAME", "meaning": ", ".join(METHODS)},
    "assume_rate": {"metavar": "LOW,HIGH", "parse": names},
    "assume_accuracy": {"metavar": "SHARE", "parse": float},
    "level": {"parse": float},
    "seed": {"parse": int},
    "covariates": {"metavar": "A,B", "parse": names, "repeat": "extend"},
    "priors": {"metavar": "NAME=A,B", "parse": assignment, "repeat": "append"},
    "gold_weight": {"metavar": "W", "parse": float},
    "engine": {"choices": ENGINES},
    "calibration": {"metavar": "FILE"},
}


def _option_flag(name: str) -> Flag:
    usual = {"meaning": Options.meanings()[name], "metavar": name.upper(), "default": getattr(Options, name)}
    return Flag(name, **usual | HOW_TYPED.get(name, {}))


NO_GOLD = switch("no_gold", "ignore the gold column")
READING = [_option_flag(name) for name in ReadOptions.meanings()]
READING.insert(1, NO_GOLD)  # beside --gold
MODEL = [_option_flag(name) for name in Options.meanings() if name not in ReadOptions.meanings()]
