"""A few figures, each with its range."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from .vega_lite import (
    BLUE,
    DOT,
    GREY,
    INTERVAL,
    ORANGE,
    Chart,
    Layer,
    Spec,
    height_of_rows,
    line_at_zero,
    mapped,
    name_axis,
    number,
    percent_axis,
)

ESTIMATE, VERDICTS, UNKNOWN = "estimate", "the judge alone", "truth may be"
COLOURS = {ESTIMATE: BLUE, VERDICTS: ORANGE, UNKNOWN: GREY}


class Range(NamedTuple):
    name: str
    basis: str  # one of COLOURS
    value: float
    low: float
    high: float


def ranges(rows: Sequence[Range], title: str, rated: bool, of_a_change: bool = False) -> Chart:
    table = pd.DataFrame(rows)

    def x(field: str) -> Spec:
        if rated:
            return number(field, title=title, scale={"zero": False, "padding": 24})
        return percent_axis(field, title, signed=of_a_change, zero=False, padding=12)

    legend = None if table["name"].equals(table["basis"]) else {"symbolOpacity": 1}
    colours = {basis: colour for basis, colour in COLOURS.items() if basis in set(table["basis"])}
    each = {"y": name_axis("name"), "color": mapped("basis", colours, legend=legend)}
    layers = [
        Layer(table, INTERVAL | {"invalid": "filter"}, each | {"x": x("low"), "x2": {"field": "high"}}),
        Layer(table, DOT, each | {"x": x("value")}),
    ]
    return Chart(
        [*layers, line_at_zero(x("value"))] if of_a_change else layers, height_of_rows(table["name"].nunique())
    )
