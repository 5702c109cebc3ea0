"""Prompts with placeholders. Only the prompt is searched for them, so braces in an item's text stay text."""

import re
from collections.abc import Callable, Mapping

from llm_judge_lsm.core.cells import header_key

BRACES = re.compile(r"\{\{(?P<literal>[^{}]*)\}\}|\{\s*(?P<name>(?!\d)\w[^{}\"':,|\n]*)\}")


def placeholders(template: str) -> list[str]:
    return [header_key(found["name"]) for found in BRACES.finditer(template) if found["name"]]


def filled(template: str, fields: Mapping[str, str]) -> str:
    return BRACES.sub(lambda found: fields[header_key(found["name"])] if found["name"] else found[0][1:-1], template)


def renamed(template: str, column_for: Callable[[str], str | None]) -> str:
    def spelt(found: re.Match[str]) -> str:
        column = column_for(header_key(found["name"] or found["literal"]))
        return f"{{{column}}}" if column else found[0]

    return BRACES.sub(spelt, template)
