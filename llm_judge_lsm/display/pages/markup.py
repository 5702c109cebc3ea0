"""Users' text as HTML. Markdown is rendered only where that hides nothing, and it never links or loads."""

import json
import re
from collections.abc import Iterator, Sequence
from functools import cache
from html import unescape
from typing import Any

from markdown_it import MarkdownIt
from markdown_it.token import Token
from markupsafe import Markup

from llm_judge_lsm.core.literals import decoded
from llm_judge_lsm.core.structure import EMPTY, Part, as_json, in_lines, is_an_output, parts_of

LONGEST_RENDERED = 50_000  # beyond it the parser is slow, and the text is shown as typed
RULES = ["code", "fence", "blockquote", "hr", "list", "heading", "table", "newline", "backticks", "emphasis"]
MARKS = re.compile(r"[`*|]|^\s*(#|>|[-+] |\d+[.)] )", re.MULTILINE)
A_MARK_BEFORE_A_NUMBER = re.compile(r"^[ \t]*[>#] ?\d+(?![\d.])", re.MULTILINE)  # "> 10 items" is no quotation
INDENTED = re.compile(r"^(\t|  )", re.MULTILINE)
ENDS_IN_AN_OPERAND = re.compile(r"[\w)\]./]$")
WORDS = re.compile(r"[^\W_]+")
TAGS = re.compile(r'<(?:li value|pre data-language)="([^"]*)">|<[^>]*>')  # these two attributes show on the page


def as_typed(text: str) -> Markup:
    return Markup('<div class="typed{}">{}</div>').format(" indented" if INDENTED.search(text) else "", text)


def formatted(text: str, column: str = "output") -> Markup:
    """Turns by role, passages by number, other lists and objects indented, and the rest as Markdown."""
    parts = parts_of(text, column)
    if parts == [] or not text.strip():
        return Markup('<div class="muted">{}</div>').format(EMPTY)
    if parts:
        return Markup('<div class="parts">{}</div>').format(Markup().join(map(_part, parts)))
    value = decoded(text)
    if isinstance(value, str):
        return _prose(text)
    is_as_written = is_an_output(column) or _is_json(text)
    return as_typed(in_lines(text if is_as_written else as_json(value)))


def _is_json(text: str) -> bool:
    try:
        json.loads(text)
    except ValueError:
        return False
    return True


def _part(part: Part) -> Markup:
    about = Markup('<div class="muted">{}</div>').format(part.about) if part.about else ""
    if part.kind == "aside":
        folded = Markup('<details class="aside"><summary>{}</summary>{}{}</details>')
        return folded.format(part.title, as_typed(part.text), about)
    plain = Markup('<div class="{}"><b>{}</b><div>{}{}</div></div>')
    return plain.format(part.kind, part.title, _prose(part.text), about)


def _prose(text: str) -> Markup:
    if len(text) > LONGEST_RENDERED or not MARKS.search(text) or A_MARK_BEFORE_A_NUMBER.search(text):
        return as_typed(text)
    parser = _parser()
    tokens = parser.parse(text)
    if _is_bare_code(tokens, text.splitlines()):
        return as_typed(text)
    for token in tokens:
        if token.children:
            token.children = list(_with_operators_as_text(token.children))
        if token.type == "list_item_open" and token.info:  # each item keeps the number that was typed
            token.attrSet("value", token.info)
        if token.type == "ordered_list_open":
            token.attrs.clear()
    html = parser.renderer.render(tokens, parser.options, {})
    if _visible_words(html) != WORDS.findall(text):
        return as_typed(text)
    return Markup(f'<div class="prose">{html}</div>')


def _visible_words(html: str) -> list[str]:
    return WORDS.findall(unescape(TAGS.sub(lambda tag: f" {tag[1] or ''} ", html)))


def _is_bare_code(tokens: Sequence[Token], lines: Sequence[str]) -> bool:
    """Code with no fence around it. As Markdown, a paragraph would lose its indents, and a diff its signs."""
    for token in tokens:
        if token.type == "bullet_list_open" and token.markup == "+":
            return True
        if token.type == "paragraph_open" and token.level == 0 and token.map:
            start, end = token.map
            if any(INDENTED.match(line) for line in lines[start:end]):
                return True
    return False


def _with_operators_as_text(tokens: Sequence[Token]) -> Iterator[Token]:
    """The marks of 2*3*4, a**2 + b**2 and __init__ are no emphasis. Only ** before a new word is."""
    open_marks: list[bool] = []  # for each, whether it is shown as typed
    after_an_operand = False
    for token in tokens:
        is_typed = False
        if token.type in ("em_open", "strong_open"):
            is_typed = after_an_operand or token.markup != "**"
            open_marks.append(is_typed)
        elif token.type in ("em_close", "strong_close"):
            is_typed = open_marks.pop()
        yield Token("text", "", 0, content=token.markup) if is_typed else token
        after_an_operand = token.type == "text" and bool(ENDS_IN_AN_OPERAND.search(token.content))


@cache
def _parser() -> MarkdownIt:
    def render_fence(_: Any, tokens: Sequence[Token], index: int, *__: Any) -> str:
        fence = tokens[index]
        return str(Markup('<pre data-language="{}"><code>{}</code></pre>').format(fence.info.strip(), fence.content))

    parser = MarkdownIt("zero", {"breaks": True}).enable(RULES)
    parser.add_render_rule("fence", render_fence)
    return parser
