"""Printing for people and for programs."""

import argparse
import ast
import json
import re
import sys
from pathlib import Path
from typing import Any

from llm_judge_lsm.errors import InputError
from llm_judge_lsm.reading.files.headers import read_rows

from .flags import as_line, flag, spelt


def as_flags(message: str, around: str = "") -> str:
    """Spell the options that a message names as the command line does."""

    def as_typed(found: re.Match[str]) -> str:
        try:
            words = as_line(spelt(found[1], ast.literal_eval(found[2])))
        except (ValueError, SyntaxError):
            words = f"{flag(found[1])} {found[2]}".strip()
        return f"{around}{words}{around}"

    return re.sub(r"`(\w+)=([^`]*)`", as_typed, message)


def show(text: str) -> None:
    print(as_flags(text))


def tell(message: str) -> None:
    print(f"judge-lsm: {as_flags(message)}", file=sys.stderr)


def add_json(parser: Any) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object instead of the summary")


def print_json(values: dict[str, Any]) -> None:
    print(json.dumps(values, indent=2))


def answer(found: Any, args: argparse.Namespace) -> None:
    if args.json:
        print_json(found.to_dict())
    else:
        show(str(found))


def require_writable(outputs: list[str | None], inputs: list[str]) -> None:
    """Refuse, before any work is done, an output that has no folder or would replace another file of this command."""
    taken = {Path(path).expanduser().resolve() for path in inputs}
    for output in filter(None, outputs):
        path = Path(output).expanduser().resolve()
        if path in taken:
            raise InputError(f"Writing {output} would overwrite another file of this command. Choose another name.")
        if not path.parent.is_dir():
            raise InputError(f"Cannot write {output}: its folder does not exist. Create it, or choose another.")
        if path.is_file() and _holds_input(path):
            raise InputError(f"{output} holds gold or verdicts, and would be overwritten. Choose another name.")
        taken.add(path)


def _holds_input(path: Path) -> bool:
    try:
        columns = set(read_rows(path, {}, None, "")[0])
    except InputError:
        return False
    return "verdict" in columns or ("gold" in columns and not {"p", "label", "n"} <= columns)
