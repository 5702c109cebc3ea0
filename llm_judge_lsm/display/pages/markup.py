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
WORDS = re.compile(r"[^\W_]+")
TAGS = re.compile(r'<(?:li value|pre data-language)="([^"]*)">|<[^>]*>')


def as_typed(text: str) -> Markup:
    return Markup('<div class="typed{}">{}</div>').format(" indented" if INDENTED.search(text) else "", text)


def formatted(text: str) -> Markup:
    if len(text) > LONGEST_RENDERED or not MARKS.search(text):
        return as_typed(text)
    tokens = _parser().parse(text)
    if _is_bare_code(tokens, text.splitlines()):
        return as_typed(text)
    for token in tokens:
        token.children = token.children and list(_with_operators(token.children))
        if token.type == "list_item_open" and token.info:
            token.attrSet("value", token.info)
        if token.type == "ordered_list_open":
            token.attrs.clear()
    html = _parser().renderer.render(tokens, _parser().options, {})
    shown = unescape(TAGS.sub(lambda tag: f" {tag[1] or ''} ", html))
    return Markup(f'<div class="prose">{html}</div>') if WORDS.findall(shown) == WORDS.findall(text) else as_typed(text)


def _is_bare_code(tokens: Sequence[Token], lines: Sequence[str]) -> bool:
    """Without a fence, a paragraph would lose its indents, and a diff its signs."""
    if any(token.type == "bullet_list_open" and token.markup == "+" for token in tokens):
        return True
    paragraphs = (token.map for token in tokens if token.type == "paragraph_open" and not token.level and token.map)
    return any(INDENTED.match(line) for start, end in paragraphs for line in lines[start:end])


def _with_operators(tokens: Sequence[Token]) -> Iterator[Token]:
    """The marks of 2*3*4, a**2 + b**2 and __init__ are no emphasis."""
    literal: list[bool] = []
    for before, token in zip([None, *tokens], tokens, strict=False):
        if token.type in ("em_open", "strong_open"):
            after_a_word = before and before.type == "text" and re.search(r"[\w)\]./]$", before.content)
            literal.append(bool(after_a_word) or "_" in token.markup or token.type == "em_open")
        is_mark = token.tag in ("em", "strong") and (literal[-1] if token.nesting > 0 else literal.pop())
        yield Token("text", "", 0, content=token.markup) if is_mark else token


@cache
def _parser() -> MarkdownIt:
    def fence(_: Any, tokens: Sequence[Token], index: int, *__: Any) -> str:
        own = tokens[index]
        return str(Markup('<pre data-language="{}"><code>{}</code></pre>').format(own.info.strip(), own.content))

    parser = MarkdownIt("zero", {"breaks": True}).enable(RULES)
    parser.add_render_rule("fence", fence)
    return parser
