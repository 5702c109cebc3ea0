"""Whether the text beside a label is the text that was judged, after a trip through files and spreadsheets."""

import re
import unicodedata
from collections.abc import Callable
from typing import Any

import pandas as pd

from llm_judge_lsm.core.cells import as_name, as_number, as_text, is_blank
from llm_judge_lsm.core.columns import by_value
from llm_judge_lsm.core.structure import EMPTY, spelt_out

UNSEEN = re.compile(r"[\x00-\x1f\ufeff\ufffe\uffff]+|_x00[01][0-9A-F]_")  # the last is Excel's for a control code
LIST_OF_TEXTS = ('["', "['", "[{")  # how one starts; JSON, Python and NumPy each punctuate it in their own way
EXCERPT = re.compile(r"(.+?)[\[(]?(?:\.\.\.|…)[\])]?", re.DOTALL)
FULL_CELL = range(32_000, 32_769)  # a spreadsheet cuts at 32,767 units of UTF-16, and reading drops some white space
FRAYED = 4  # characters before a cut, which may have split a letter


def comparable_texts(cells: pd.Series) -> pd.Series:
    return by_value(cells, comparable_text, object)


def comparable_text(cell: Any) -> str | None:
    """A conversation or passages count as a sheet spells them out."""
    return _without_wear(spelt_out(as_name(cell) or "", "contexts"))


def _without_wear(cell: Any) -> str | None:
    """A text without what such a trip may change: spaces, control codes, case, and how a number is written."""
    text = "".join((as_name(cell) or "").split())
    if not text.isprintable() or "_x00" in text:
        text = UNSEEN.sub("", text)
    text = text.lstrip("'")
    if (number := as_number(text)) is not None:
        return f"{number + 0:.{15 if number.is_integer() else 9}g}"
    if text.startswith(LIST_OF_TEXTS):
        text = re.sub("[\"',]", "", text)
    return unicodedata.normalize("NFC", text.casefold()) or None


def is_nothing(judged: Any) -> bool:
    """Whether a sheet may show it as an empty cell."""
    text = None if judged is None else comparable_text(judged)
    return text is None or text == EMPTY or is_blank(text)


def is_same_text(shown: Any, judged: Any) -> bool:
    """A missing cell is None. Beside a label it stands for any text, and an excerpt for any that starts with it."""
    if shown is None or (isinstance(shown, str) and isinstance(judged, str) and shown == judged):
        return True
    return any(_agree(shown, judged, form) for form in (comparable_text, _without_wear))


def _agree(shown: Any, judged: Any, form: Callable[[Any], str | None]) -> bool:
    of_label = form(shown)
    of_item = None if judged is None else form(judged)
    if of_label is None or of_item is None:
        return of_label is None or is_blank(of_label)
    if of_label == of_item:
        return True
    if _was_cut(shown) or _was_cut(judged):
        length = min(len(text) for cell, text in ((shown, of_label), (judged, of_item)) if _was_cut(cell)) - FRAYED
        return of_label[:length] == of_item[:length]
    excerpt = EXCERPT.fullmatch(of_label)
    return bool(excerpt and of_item.startswith(excerpt[1]))


def _was_cut(cell: Any) -> bool:
    text = as_text(cell)
    return len(text) in FULL_CELL or len(text.encode("utf-16-le")) // 2 in FULL_CELL
