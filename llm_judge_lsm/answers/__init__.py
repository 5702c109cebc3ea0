"""The kinds of answer that a judge gives, a class for each. `core/answer.py` lists what every one of them owns."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from llm_judge_lsm.core.answer import AnswerKind
from llm_judge_lsm.core.cells import as_number
from llm_judge_lsm.core.options import SCALES, SCORE
from llm_judge_lsm.core.require import require_choice
from llm_judge_lsm.errors import InputError

from .pair import PREFERENCES, Pair, holds_pairs, unread_sides
from .parsing import Parsed, Unparsed
from .scale import Category, Rating, Scale
from .score import Score
from .yes_no import YesNo

__all__ = ["Category", "Pair", "Rating", "Score", "YesNo", "common_scale", "from_stored", "kind_of", "parse"]

BY_SCALE: dict[str, type[YesNo | Scale]] = {kind.scale: kind for kind in (YesNo, Rating, Category)}


def kind_of(classes: Sequence[str], scale: str) -> AnswerKind:
    if (scale, tuple(classes)) == (Pair.scale, PREFERENCES):
        return Pair()
    return BY_SCALE[scale](tuple(classes))


def from_stored(coding: Mapping[str, Any]) -> AnswerKind:
    """The reverse of `AnswerKind.as_stored`."""
    if coding.get("threshold") is not None:
        return Score.from_stored(coding)
    return kind_of(coding["classes"], coding.get("scale", YesNo.scale))


def common_scale(kinds: Sequence[AnswerKind]) -> AnswerKind | None:
    """One scale with the values of them all, if they are categories, or ratings in numbers."""
    classes = list(dict.fromkeys(name for kind in kinds for name in kind.classes))
    numeric = all(as_number(name) is not None for name in classes)
    if all(isinstance(kind, Category) for kind in kinds) or (numeric and all(kind.rated for kind in kinds)):
        return kind_of(sorted(classes, key=float) if numeric else classes, kinds[0].scale)
    return None


def parse(table: Unparsed) -> Parsed:
    """Read the verdicts and the gold as the kind that the options, an earlier reading or the values call for."""
    options, remarks = table.options, []
    if table.earlier is None and options.positive is None and options.threshold is None:
        unasked = options.scale is None and options.classes is None
        asked_for_pairs = options.scale == Pair.scale and tuple(options.classes or ()) == PREFERENCES
        if asked_for_pairs or (unasked and holds_pairs(table.rows, options.missing)):
            table = replace(table, earlier=Pair())
        else:
            remarks = unread_sides(table.rows)
    rows, kind, findings = _class_for(table).parse(table)
    if isinstance(kind, Category):
        kind = kind_of(kind.classes, kind.scale)
    return Parsed(rows, kind, remarks + findings)


def _class_for(table: Unparsed) -> type[YesNo | Scale]:
    options, earlier = table.options, table.earlier
    if table.keeps_scores:
        return Score
    came_on_a_scale = isinstance(earlier, Scale) and options.threshold is None
    if not came_on_a_scale and options.scale is None and options.classes is None:
        return YesNo if options.threshold is None else Score
    if options.positive is not None or options.threshold is not None:
        raise InputError("`scale=` keeps every value, so it goes with neither `positive=` nor `threshold=`.")
    if isinstance(earlier, Scale) and options.scale in (None, earlier.scale):
        return type(earlier)
    if options.scale is None:
        raise InputError('`classes=` lists the values of a scale, so it needs `scale="ordinal"` or `scale="nominal"`.')
    require_choice("scale", options.scale, (*SCALES, SCORE))
    return BY_SCALE[options.scale]
