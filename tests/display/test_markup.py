"""Markdown in users' text."""

import re
from html.parser import HTMLParser

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from llm_judge_lsm.display.pages.markup import formatted

TAGS = {"div", "p", "br", "hr", "pre", "code", "strong", "blockquote", "ul", "ol", "li", "table", "thead", "tbody"}
TAGS |= {"tr", "th", "td", *(f"h{n}" for n in range(1, 7))}
PIECES = [
    "word",
    "7",
    " ",
    "\n",
    "\n\n",
    "    ",
    "**",
    "*",
    "_",
    "`",
    "```",
    "# ",
    "> ",
    "- ",
    "3. ",
    "|",
    "|---|",
    "\\",
]
PIECES += ["[a]: b", "[a](javascript:x)", "![a](http://x)", "<b>", "<!-- c -->", "&lt;", '"><img src=x>']


class Shown(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.text, self.tags, self.attributes = "", set(), set()
        self.feed(str(formatted(text)))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes |= {name for name, _ in attributes}
        self.text += "".join(value for name, value in attributes if name in ("value", "data-language"))

    def handle_data(self, data):
        self.text += data


@settings(max_examples=400)
@given(st.lists(st.sampled_from(PIECES), max_size=25).map("".join))
@example("| a |\n|---|\n| b | the final answer |")
@example("> " * 30 + "deep")
def test_it_hides_no_word_and_makes_no_link_image_or_script(text):
    shown = Shown(text)
    assert re.findall(r"[a-z0-9]", shown.text) == re.findall(r"[a-z0-9]", text.strip() or "(empty)")
    assert shown.tags <= TAGS and shown.attributes <= {"class", "value", "data-language", "style"}


@pytest.mark.parametrize(
    "text",
    ["2*3*4", "a**2 + b**2", "`x` and __init__", "# one\nif x:\n    y = 2 * x", "- old\n+ new", r"`a` \(x\) &lt;"],
)
def test_sums_code_and_diffs_keep_their_signs(text):
    assert Shown(text).text.strip() == text.replace("`", "")


def test_ordinary_markdown_is_rendered():
    shown = Shown("## Plan\n\n**Bold**, `code`\n\n1. one\n\n```python\nif x:\n    y\n```\n\n| a |\n|---|\n| 1 |")
    assert shown.tags >= {"h2", "strong", "code", "ol", "pre", "table"} and "if x:\n    y" in shown.text
