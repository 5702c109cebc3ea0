"""A reply as plain lines in lower case. JSON, tags, tables and headings all become "label: value"."""

import re
import unicodedata
from collections.abc import Callable
from functools import cache

from .phrases import any_of

Replacement = str | Callable[[re.Match[str]], str]
Rewrite = tuple[str, Replacement]  # a pattern, and what takes its place

LONGEST = 4000  # characters at each end of a reply that are searched
CUT = "\N{LATIN SMALL LETTER ETH}"  # stands for the rest of a word that was cut off
PART = "part"  # opens the label of a field in a JSON list

THINKING_STARTS = r"(?i)<(?:think|thinking|thought|scratchpad)>"
THINKING_ENDS = r"(?i)</(?:think|thinking|thought|scratchpad)>|<\|channel\|>final<\|message\|>"
DIFFICULTY_RATING = r"(?i)\bdifficulty\W{0,8}(?:is |of )?([1-5])(?!\.?\d)(?: ?/ ?5| out of 5)?\.?"
BEFORE_A_GLUED_LABEL = r"(?<=[a-z]{2})(?=[A-Z][a-z]{2,20} ?:)"  # as in "finalVerdict:"
NUMBERED_LIST = r"(?m)^\W{0,6}1[.)]\s(?s:.*)\n\W{0,6}2[.)]\s"
LIST_NUMBER = r"(?m)^\W{0,6}\d+[.)]\s"
PLAIN_SIGNS = str.maketrans(
    dict.fromkeys("\u2018\u2019", "'")
    | dict.fromkeys("\u201c\u201d\u00ab\u00bb", '"')
    | {"\u3002": ". ", "\u3001": ", ", "\u2013": "\u2014", "\u2212": "-", "\t": " "}
    | dict.fromkeys("\r\u200b\u200c\u200d\u200e\u200f\ufeff\ufe0f", "")
)

JSON_KEY = r"""(?:["'][^"'\n]{1,60}["']|\w{1,40})"""
JSON_START = rf"(?:\[\s{{0,9}})?\{{\s*{JSON_KEY}\s*:"
DOUBLE_QUOTED = r'"(?:[^"\\]|\\.)*+(?:"|\Z)'
SINGLE_QUOTED = r"'(?:[^'\\]|\\.|'(?=\w))*+(?:'|\Z)"  # it may hold an apostrophe
UNQUOTED = r"""[^\s{}\[\]:,"'][^{}\[\]:,\n"]*"""
JSON_TOKEN = any_of(DOUBLE_QUOTED, SINGLE_QUOTED, r"(?P<mark>[{}\[\]:,])", UNQUOTED)
SENTENCE_GOES_ON = r"""[ `'",)]{0,4}[a-z]"""

LATEX_BOX = r"\\boxed\{([^{}]{0,80})\}"
ASSIGNMENT = r"""\b([a-z]\w{2,30}) ?= ?("[^"\n]*"|'[^'\n]*'|[\w./]+)"""
AS_LABELLED_LINE = r"\n\1: \2\n"

MARKUP: list[Rewrite] = [
    # Long runs of white space
    (r"\s{3,}", lambda space: "\n" if "\n" in space[0] else " "),
    # ~~struck out~~, a <|special_token|>, and the fence of a code block
    (r"~~[^~\n]{1,80}~~|<\|\w{1,20}\|>|```\w*", " "),
    # \textbf{yes}
    (r"\\(?:text|textbf|mathbf|mathrm)\{([^{}]{0,80})\}", r"\1"),
    # \boxed{4} is a mere value in the midst of a sentence, and elsewhere the final answer
    (rf"(?<=[a-z] )\$?{LATEX_BOX}\$?(?=,? \w)", r"\1"),
    (LATEX_BOX, r"\nfinal answer: \1\n"),
    # [RESULT] 4
    (r"\[(result|score|verdict|rating|grade|final answer)\]:?", r"\n\1: "),
    # Emphasis in HTML and Markdown
    (r"</?(?:b|i|em|strong|u|span|code)>|[*`$]|(?<![^\W_])_+|_+(?![^\W_])", ""),
    # <reasoning>...</reasoning>
    (r"<(reason\w*|explanation|analysis|rationale|justification)>(?s:.{0,8000}?)</\1>", "\n"),
    # <verdict value="pass">
    (r'<(\w{1,30}) +(?:value|status|result|label|score)="([^"\n]{1,30})"[^<>\n]{0,80}>', AS_LABELLED_LINE),
]
IDIOMS: list[Rewrite] = [
    # An empty check box with its text, and the mark of a ticked one
    (r"(?:\[ \]|\u2610) ?[\w ]{1,30}|\[x\]|[\u2611\u2612]", ""),
    # Japanese and Korean name the top of the scale first
    (r"(\d+) ?(?:点満点中|점 만점에) ?(\d+)[点점]", r"\2/\1"),
    # A tick or a cross after a label
    (r"(?<=: )[\u2713\u2714\u2705](?= ?(?:$|\())", "yes"),
    (r"(?<=: )[\u2717\u2718\u274c](?= ?(?:$|\())", "no"),
    # "Does it match? It does not."
    (r"(?<=\?)\s(?:\s?it (?:does|is|did)(?: not|n't)|not quite|not really)(?=[.,;:!]|$)", " no"),
    (r"(?<=\?)\s{1,2}it (?:does|is|did)(?=[.,;:!]|$)", " yes"),
    # "Score: good (4)"
    (r"\b((?:score|rating|grade): )[a-z ]{1,20}\((\d[\d./]{0,6})\)", r"\1\2"),
    # "Score: __/5", a blank that was not filled in
    (r"(?<=:)[ _?.]{0,9}/ ?\d+", ""),
    (r"^(?:absolutely|certainly|definitely|of course|clearly) not(?=[.,!]|$)", "no"),
    # "It is" in Korean and Japanese, and an arrow after a question
    (r"입니다|です|(?<=\?) ?(?:->|\u2192|=>)", ""),
    # A row of stars, of which the full ones count
    (r"(?<![\u2605\u2606])([\u2605\u2b50]{1,5})\u2606*", lambda stars: str(len(stars[1]))),
]
STRUCTURE: list[Rewrite] = [
    # <verdict>yes</verdict>, and then any tag that is left over
    (r"<([\w-]{1,30})(?: [^<>\n]{0,80})?>\s*([^<>]{1,200}?)\s*</\1>", AS_LABELLED_LINE),
    (r"</[\w-]{1,30}>|^ *<[\w-]{1,30}> *$", "\n"),
    # | label | perhaps a long comment | value |
    (r"^ *\|([^|\n]+)\|(?:[^|\n]{13,}\|)?([^|\n]+)\|.*$", r"\1: \2"),
    # Grade(passed=True, score=4), as Python prints an object
    (rf"^(?:\w{{1,30}}\()?{ASSIGNMENT}.*", lambda line: re.sub(ASSIGNMENT, AS_LABELLED_LINE, line[0])),
    # The underscore of "is_correct", and runs of spaces
    (r"(?<=[^\W_])_(?=[^\W_])| +", " "),
    # Bullets, spaces at either end of a line, and empty lines
    (r"^ ?(?:[-+\u2022] )?| $", ""),
    (r"\n+", "\n"),
    # A heading, or a label that ends its line, takes the next line as its value
    (r"^#+ ?([^\n:]{1,40}):?\n(?!#)|^([^\n:]{1,60}):\n(?![^\n]{1,40}:)", r"\1\2: "),
    (r"^[#>]+ ?", ""),
]


def as_lines(reply: str, cut_short: bool) -> str:
    answer = re.split(THINKING_STARTS, after_thinking(reply))[0]
    if cut_short:
        answer += CUT
    text = _with_json_as_lines(unicodedata.normalize("NFKC", answer).translate(PLAIN_SIGNS))
    if len(text) > 2 * LONGEST:
        text = f"{text[:LONGEST]}{CUT}\n{CUT}{text[-LONGEST:]}"
    text = re.sub(BEFORE_A_GLUED_LABEL, " ", text)
    text = re.sub(DIFFICULTY_RATING, "", text).casefold()
    if re.search(NUMBERED_LIST, text):
        text = re.sub(LIST_NUMBER, "", text)
    for pattern, replacement in _compiled_rewrites():
        text = pattern.sub(replacement, text)
    return text.strip()


def after_thinking(reply: str) -> str:
    return re.split(THINKING_ENDS, reply)[-1]


@cache
def _compiled_rewrites() -> list[tuple[re.Pattern[str], Replacement]]:
    """Compiled at first use, as this module is loaded whenever any file is read."""
    return [(re.compile(pattern, re.MULTILINE), replacement) for pattern, replacement in MARKUP + IDIOMS + STRUCTURE]


def _with_json_as_lines(text: str) -> str:
    """An object that stands within a sentence is a quotation, and is left out."""
    pieces = []
    position = 0
    while opening := re.compile(JSON_START).search(text, position):
        lines, end = _json_fields(text, opening.start())
        is_quoted = re.match(SENTENCE_GOES_ON, text[end : end + 5])
        pieces += [text[position : opening.start()], " " if is_quoted else "\n" + "".join(lines)]
        position = end
    return "".join(pieces) + text[position:]


def _json_fields(text: str, start: int) -> tuple[list[str], int]:
    """A line "path: value" for each field of the JSON that starts here, and its end. It may be broken or cut off."""
    lines: list[str] = []
    path: list[str] = []
    key = None
    last_text = ""
    for token in re.compile(JSON_TOKEN, re.DOTALL).finditer(text, start):
        mark = token["mark"]
        if mark in ("{", "["):
            is_inner_list = mark == "[" and bool(path)
            path.append(PART if is_inner_list else key or "")
            key = None
        elif mark in ("}", "]"):
            path.pop()
            key = None
            if not path:
                return lines, token.end()
        elif mark == ":":
            key = last_text
        elif not mark:
            last_text = " ".join(token[0].strip("\"' ").replace("\\n", " ").split())
            if key is not None:
                label = " ".join([*path[-4:], key]).strip()
                lines.append(f"{label}: {last_text[:200]}\n")
            key = None
    return lines, len(text)
