"""A reply as plain lines in lower case. JSON, tags, tables and headings all become "label: value"."""

import re
import unicodedata
from collections.abc import Iterator
from typing import Any

LONGEST = 4000  # characters at each end of a reply that are searched
CUT = "\N{LATIN SMALL LETTER ETH}"  # stands for the rest of a word that was cut off
PART = "part"  # opens the label of a field in a list
THOUGHT = re.compile(r"</(?:think|thinking|thought|scratchpad)>|<\|channel\|>final<\|message\|>", re.IGNORECASE)
THINKING = re.compile(r"<(?:think|thinking|thought|scratchpad)>", re.IGNORECASE)
DIFFICULTY = re.compile(r"\bdifficulty\W{0,8}(?:is |of )?([1-5])(?!\.?\d)(?: ?/ ?5| out of 5)?\.?", re.IGNORECASE)
SIGNS = str.maketrans(
    dict.fromkeys("\u2018\u2019", "'")
    | dict.fromkeys("\u201c\u201d\u00ab\u00bb", '"')
    | {"\u3002": ". ", "\u3001": ", ", "\u2013": "\u2014", "\u2212": "-", "\t": " "}
    | dict.fromkeys("\r\u200b\u200c\u200d\u200e\u200f\ufeff\ufe0f", "")
)
OBJECT = re.compile(r"""(?:\[\s{0,9})?\{\s*(?:["'][^"'\n]{1,60}["']|\w{1,40})\s*:""")
TOKEN = re.compile(
    r"""(?P<text>"(?:[^"\\]|\\.)*+(?:"|\Z)|'(?:[^'\\]|\\.|'(?=\w))*+(?:'|\Z))|(?P<mark>[{}\[\]:,])|"""
    r"""(?P<bare>[^\s{}\[\]:,"'][^{}\[\]:,\n"]*)""",
    re.DOTALL,
)
ASSIGNED = r"""\b([a-z]\w{2,30}) ?= ?("[^"\n]*"|'[^'\n]*'|[\w./]+)"""  # as Python prints an object
Rewrite = tuple[str, Any]
MARKUP: list[Rewrite] = [
    (r"\s{3,}", lambda found: "\n" if "\n" in found[0] else " "),
    (r"~~[^~\n]{1,80}~~|<\|\w{1,20}\|>|```\w*", " "),
    (r"\\(?:text|textbf|mathbf|mathrm)\{([^{}]{0,80})\}", r"\1"),
    (r"(?<=[a-z] )\$?\\boxed\{([^{}]{0,80})\}\$?(?=,? \w)", r"\1"),
    (r"\\boxed\{([^{}]{0,80})\}", r"\nfinal answer: \1\n"),
    (r"\[(result|score|verdict|rating|grade|final answer)\]:?", r"\n\1: "),
    (r"</?(?:b|i|em|strong|u|span|code)>|[*`$]|(?<![^\W_])_+|_+(?![^\W_])", ""),
    (r"<(reason\w*|explanation|analysis|rationale|justification)>(?s:.{0,8000}?)</\1>", "\n"),
    (r'<(\w{1,30}) +(?:value|status|result|label|score)="([^"\n]{1,30})"[^<>\n]{0,80}>', r"\n\1: \2\n"),
]
IDIOMS: list[Rewrite] = [  # ticks, stars, blanks, and other ways to say a plain word or number
    (r"(?:\[ \]|\u2610) ?[\w ]{1,30}|\[x\]|[\u2611\u2612]", ""),
    (r"(\d+) ?(?:点満点中|점 만점에) ?(\d+)[点점]", r"\2/\1"),
    (r"(?<=: )[\u2713\u2714\u2705](?= ?(?:$|\())", "yes"),
    (r"(?<=: )[\u2717\u2718\u274c](?= ?(?:$|\())", "no"),
    (r"(?<=\?)\s(?:\s?it (?:does|is|did)(?: not|n't)|not quite|not really)(?=[.,;:!]|$)", " no"),
    (r"(?<=\?)\s{1,2}it (?:does|is|did)(?=[.,;:!]|$)", " yes"),
    (r"\b((?:score|rating|grade): )[a-z ]{1,20}\((\d[\d./]{0,6})\)", r"\1\2"),
    (r"(?<=:)[ _?.]{0,9}/ ?\d+", ""),
    (r"^(?:absolutely|certainly|definitely|of course|clearly) not(?=[.,!]|$)", "no"),
    (r"입니다|です|(?<=\?) ?(?:->|\u2192|=>)", ""),
    (r"(?<![\u2605\u2606])([\u2605\u2b50]{1,5})\u2606*", lambda found: str(len(found[1]))),
]
LINES: list[Rewrite] = [  # tags, rows, assignments and headings as "label: value"
    (r"<([\w-]{1,30})(?: [^<>\n]{0,80})?>\s*([^<>]{1,200}?)\s*</\1>", r"\n\1: \2\n"),
    (r"</[\w-]{1,30}>|^ *<[\w-]{1,30}> *$", "\n"),
    (r"^ *\|([^|\n]+)\|(?:[^|\n]{13,}\|)?([^|\n]+)\|.*$", r"\1: \2"),
    (rf"^(?:\w{{1,30}}\()?{ASSIGNED}.*", lambda line: re.sub(ASSIGNED, r"\n\1: \2\n", line[0])),
    (r"(?<=[^\W_])_(?=[^\W_])| +", " "),
    (r"^ ?(?:[-+\u2022] )?| $", ""),
    (r"\n+", "\n"),
    (r"^#+ ?([^\n:]{1,40}):?\n(?!#)|^([^\n:]{1,60}):\n(?![^\n]{1,40}:)", r"\1\2: "),
    (r"^[#>]+ ?", ""),
]
REWRITES = [(re.compile(pattern, re.MULTILINE), replacement) for pattern, replacement in (*MARKUP, *IDIOMS, *LINES)]


def as_lines(reply: str, cut_short: bool) -> str:
    answer = THINKING.split(THOUGHT.split(reply)[-1])[0] + CUT * cut_short
    text = "".join(_without_json(unicodedata.normalize("NFKC", answer).translate(SIGNS)))
    text = text if len(text) <= 2 * LONGEST else f"{text[:LONGEST]}{CUT}\n{CUT}{text[-LONGEST:]}"
    text = DIFFICULTY.sub("", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]{2,20} ?:)", " ", text)).casefold()
    if re.search(r"^\W{0,6}1[.)]\s(?s:.*)\n\W{0,6}2[.)]\s", text, re.MULTILINE):
        text = re.sub(r"(?m)^\W{0,6}\d+[.)]\s", "", text)
    for pattern, replacement in REWRITES:
        text = pattern.sub(replacement, text)
    return text.strip()


def _without_json(text: str) -> Iterator[str]:
    """An object that a sentence goes on from is a quotation, and is left out."""
    place = 0
    while found := OBJECT.search(text, place):
        lines, end = _fields(text, found.start())
        quoted = re.match(r"[ `'\",)]{0,4}[a-z]", text[end : end + 5])
        yield text[place : found.start()] + (" " if quoted else "\n" + "".join(lines))
        place = end
    yield text[place:]


def _fields(text: str, start: int) -> tuple[list[str], int]:
    """The short fields of the JSON that starts here, under their paths, and its end. It may be broken or cut off."""
    lines, path, key, last = list[str](), list[str](), None, ""
    for token in TOKEN.finditer(text, start):
        mark = token["mark"]
        if mark in ("{", "["):
            path.append(PART if mark == "[" and path else key or "")
            key = None
        elif mark in ("}", "]"):
            path.pop()
            key = None
            if not path:
                return lines, token.end()
        elif mark == ":":
            key = last
        elif not mark:
            last = " ".join(token[0].strip("\"' ").replace("\\n", " ").split())
            if key is not None:
                lines.append(f"{' '.join([*path[-4:], key]).strip()}: {last[:200]}\n")
            key = None
    return lines, len(text)
