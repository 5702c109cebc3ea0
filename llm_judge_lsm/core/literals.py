"""Lists and objects that a cell holds as text: as JSON, or as Python or NumPy prints them."""

import ast
import json
import re
import warnings
from itertools import pairwise
from typing import Any

TOKEN = re.compile(
    r""""[^"\\]*(?:\\.[^"\\]*)*"?|'[^'\\]*(?:\\.[^'\\]*)*'?"""  # a string, which may lack its end
    r"|,\s*dtype=[^()]*|[\w.+-]+|\S",
    re.DOTALL,
)
OF_NUMPY = re.compile(r"array|np\.\w+|,\s*dtype=.*", re.DOTALL)
OPENING, CLOSING = ("[", "{", "("), ("]", "}", ")")
INDENT = "  "


def decoded(cell: Any) -> Any:
    """The list or object that a cell holds. Anything else stays as it is."""
    if not isinstance(cell, str) or not cell.startswith(("[", "{")):
        return cell
    for parse in (json.loads, _python_literal):
        try:
            value = parse(cell)
        except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            continue
        return value if isinstance(value, list | dict) else cell
    return cell


def indented(literal: str) -> str:
    """A line for each entry. Only white space changes, so a flaw in the punctuation still shows."""
    pieces, depth = [], 0
    for before, token in pairwise(["", *TOKEN.findall(literal)]):
        depth += (before in OPENING) - (token in CLOSING)
        is_empty = before in OPENING and token in CLOSING
        if not is_empty and (before in (*OPENING, ",") or token in CLOSING or _lacks_a_comma(before, token)):
            pieces.append(f"\n{INDENT * depth}")
        elif before == ":":
            pieces.append(" ")
        pieces.append(token)
    return "".join(pieces)


def _python_literal(cell: str) -> Any:
    tokens = ["None" if token == "nan" else token for token in TOKEN.findall(cell) if not OF_NUMPY.fullmatch(token)]
    with_commas = (f",{token}" if _lacks_a_comma(before, token) else token for before, token in pairwise(["", *tokens]))
    with warnings.catch_warnings(action="ignore"):
        return ast.literal_eval("".join(with_commas))


def _lacks_a_comma(before: str, token: str) -> bool:
    """NumPy prints none between the entries of an array."""
    return before not in ("", *OPENING, ",", ":") and token[0] not in (*CLOSING, ",", ":") and before != "array"
