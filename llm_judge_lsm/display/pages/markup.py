"""Users' text as HTML. Markdown is rendered only where that hides nothing, and it never links or loads."""

import re
from collections.abc import Iterator, Sequence
from functools import cache
from html import unescape
from typing import Any

from markdown_it import MarkdownIt
from markdown_it.token import Token
from markupsafe import Markup

LONGEST_RENDERED = 50_000  # beyond it the parser is slow, and the text is shown as typed
RULES = ["code", "fence", "blockquote", "hr", "list", "heading", "table", "newline", "backticks", "emphasis"]
MARKS = re.compile(r"[`*|]|^\s*(#|>|[-+] |\d+[.)] )", re.MULTILINE)
INDENTED = re.compile(r"^(\t|  )", re.MULTILINE)
ENDS_IN_AN_OPERAND = re.compile(r"[\w)\]./]$")
WORDS = re.compile(r"[^\W_]+")
TAGS = re.compile(r'<(?:li value|pre data-language)="([^"]*)">|<[^>]*>')  # these two attributes show on the page


def as_typed(text: str) -> Markup:
    return Markup('<div class="typed{}">{}</div>').format(" indented" if INDENTED.search(text) else "", text)


def formatted(text: str) -> Markup:
    if len(text) > LONGEST_RENDERED or not MARKS.search(text):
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
