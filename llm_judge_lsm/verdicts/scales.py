"""Verdicts that keep their own values: ratings and categories."""

from collections.abc import Collection, Sequence
from typing import Any

import pandas as pd

from .._words import count, listing, quote, require_choice
from ..errors import InputError
from . import limits
from .cells import as_number, by_value, distinct, natural_order, place
from .coding import Coding, as_found, spelling, spelt
from .gold import attach_gold

SCALES = ("ordinal", "nominal")


def on_scale(
    table: pd.DataFrame,
    gold: pd.DataFrame | None,
    scale: str | None,
    classes: Sequence[Any] | None,
    failed: Collection[str],
    before: Coding | None,
) -> tuple[pd.DataFrame, Coding, list[str]]:
    """The table in one spelling, its coding, and any warnings. `before` is the coding of an earlier `read`."""
    if before is not None and before.scale != "binary":
        scale, classes = scale or before.scale, classes or before.classes
    if scale is None:
        raise InputError('`classes=` lists the values of a scale, so it needs `scale="ordinal"` or `scale="nominal"`.')
    require_choice("scale", scale, SCALES)
    named = [spelling(name) for name in classes or ()]
    kept = named or (["none"] if scale == "nominal" else [])

    def respelt(part: pd.DataFrame) -> pd.DataFrame:
        columns = part.columns.intersection(["verdict", "gold"])
        return part.assign(**{name: by_value(spelt(part[name], failed, kept), str, object) for name in columns})

    table, warnings = respelt(table), list[str]()
    if "gold" in table or gold is not None:
        table, warnings = attach_gold(table, None if gold is None else respelt(gold))
    columns = table.columns.intersection(["verdict", "gold"])
    coding = Coding(tuple(named or _found(table, scale)), scale=scale)
    if not 2 <= len(set(coding.classes)) == len(coding.classes) <= limits.CLASSES:
        raise InputError(
            f"A scale has 2 to {limits.CLASSES} different values, and this one has {listing(coding.classes)}. "
            "List them in `classes=`, round the scores, or cut them in two with `threshold=`."
        )
    for name in columns:
        if (stray := table[name].notna() & ~table[name].isin(coding.classes)).any():
            raise InputError(
                f"{place(table, stray)}: the {name} is {quote(table[name][stray].iloc[0])}, but the classes are "
                f"{listing(coding.classes, limits.CLASSES)}. Correct it, or name it in `classes=` or `missing=`."
            )
    if unused := set(distinct(table["gold"])[1] if "gold" in table else ()) - set(distinct(table["verdict"])[1]):
        warnings.append(f"Gold has {count(len(unused), 'value')} that no judge ever gave: {listing(sorted(unused))}.")
    return table.assign(**{name: as_found(table[name]) for name in columns}), coding, warnings


def _found(table: pd.DataFrame, scale: str) -> list[str]:
    words = {word for name in ("verdict", "gold") if name in table for word in distinct(table[name])[1]}
    numbers = [word for word in words if as_number(word) is not None]
    if scale == "ordinal" and words and not numbers:
        raise InputError(f"The order of {listing(sorted(words))} is unknown. List them from low to high in `classes=`.")
    if scale == "ordinal" or len(numbers) == len(words):
        return sorted(numbers, key=float)
    return sorted(words, key=natural_order)
