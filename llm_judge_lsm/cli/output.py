"""Printing, with each option spelt as the command line spells it."""

import ast
import json
import os
import re
import shlex
import subprocess
import sys
from collections.abc import Mapping
from typing import Any

from llm_judge_lsm.core.words import printable

from .arguments import FLAGS
from .flags import flag


def show(text: str) -> None:
    print(as_flags(text))


def tell(message: str) -> None:
    print(f"judge-lsm: {as_flags(message)}", file=sys.stderr)


def print_json(values: dict[str, Any]) -> None:
    print(json.dumps(values, indent=2))


def as_flags(message: str, around: str = "") -> str:
    """The message with each `option=value` of Python as a flag, between two of `around`."""

    def as_flag(match: re.Match[str]) -> str:
        option, value = match.groups()
        try:
            words = as_line(spelt(option, ast.literal_eval(value)))
        except (ValueError, SyntaxError, TypeError):
            words = f"{flag(option)} {value}".strip()
        if around and around in words:  # Markdown ends code only at a run of backticks as long as the first
            fence = around * (words.count(around) + 1)
            return f"{fence} {words} {fence}"
        return f"{around}{words}{around}" if words else ""

    return re.sub(r"`(\w+)=([^`]*)`", as_flag, message)


def as_line(words: list[str]) -> str:
    """Quoted for this system's shell."""
    return printable(subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words))


def all_spelt(options: Mapping[str, Any]) -> list[str]:
    return [word for option, value in options.items() for word in spelt(option, value)]


def spelt(option: str, value: Any) -> list[str]:
    """An option as the words of a command. Its value is as Python has it, or as argparse left it."""
    if isinstance(value, bool):
        return [flag(option if value else f"no_{option}")]
    if isinstance(value, dict):
        value = list(value.items())
    repeated = isinstance(value, list) and option in FLAGS and FLAGS[option].repeat == "append"
    words = []
    for text in map(_as_typed, value if repeated else [value]):
        if text.startswith("-"):  # by itself, it would be taken for a flag
            words.append(f"{flag(option)}={text}")
        else:
            words += [flag(option), text]
    return words


def _as_typed(value: Any) -> str:
    """A parsed value as it was typed: NAME=A,B or A,B or itself."""
    if isinstance(value, tuple):
        return "=".join(map(_as_typed, value))
    if isinstance(value, list):
        return ",".join(_as_csv_cell(str(name)) for name in value)
    if isinstance(value, float):
        return str(value).removesuffix(".0")
    return str(value)


def _as_csv_cell(text: str) -> str:
    return '"{}"'.format(text.replace('"', '""')) if "," in text else text
