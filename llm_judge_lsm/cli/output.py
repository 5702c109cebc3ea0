"""Printing for people and for programs."""

import json
import re
from pathlib import Path
from typing import Any

from ..errors import InputError


def as_flags(message: str) -> str:
    """Spell the options that a message names as the command line does."""
    message = re.sub(r'`columns=\{"(\w+)": "(\w+)"\}`', r"--column \1=\2", message).replace("`columns=`", "--column")

    def flag(found: re.Match[str]) -> str:
        value = found[2].strip('"')
        return f"--{found[1].replace('_', '-')}{'' if value in ('', 'True') else ' ' + value}"

    return re.sub(r"`(\w+)=([^`]*)`", flag, message)


def show(text: str) -> None:
    print(as_flags(text))


def show_json(value: Any) -> None:
    print(json.dumps(value, indent=2))


def require_writable(outputs: list[str | None], inputs: list[str]) -> None:
    """Refuse, before any work is done, an output that has no folder or would replace another file of this command."""
    taken = {Path(path).expanduser().resolve() for path in inputs}
    for output in filter(None, outputs):
        path = Path(output).expanduser().resolve()
        if path in taken:
            raise InputError(f"Writing {output} would overwrite another file of this command. Choose another name.")
        if not path.parent.is_dir():
            raise InputError(f"Cannot write {output}: its folder does not exist. Create it, or choose another.")
        taken.add(path)
