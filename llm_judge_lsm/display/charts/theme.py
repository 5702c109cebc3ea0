"""The look that all charts share: Okabe and Ito's colours, and greys that read on light and dark."""

from typing import Any

import altair as alt

BLUE, ORANGE, GREEN, GREY = "#1f83c4", "#e08a00", "#009e73", "#7b818a"
PALETTE = [BLUE, ORANGE, GREEN, "#cc79a7", "#56b4e9", "#d55e00", "#b8ad22", GREY]
FONT = "-apple-system, 'Segoe UI', Roboto, Helvetica, Arial, sans-serif"
WIDTH, ROW = 480, 26
NAME_LENGTH = 44  # a narrow page lowers this parameter
CONFIG = {
    "font": FONT,
    "view": {"stroke": None},
    "range": {"category": PALETTE},
    "axis": {
        **{"labelColor": GREY, "titleColor": GREY, "labelFontSize": 12, "titleFontSize": 12, "titleFontWeight": 400},
        **{
            "gridColor": GREY,
            "gridOpacity": 0.18,
            "domain": False,
            "ticks": False,
            "labelPadding": 6,
            "titlePadding": 8,
        },
    },
    "legend": {
        "labelColor": GREY,
        "titleColor": GREY,
        "labelFontSize": 12,
        "orient": "top",
        "title": None,
        "offset": 8,
    },
    "text": {"color": GREY, "fontSize": 12},
}


def finished(chart: Any, height: float) -> alt.LayerChart:
    """In place, as each of altair's own steps copies the whole chart."""
    layered = chart if isinstance(chart, alt.LayerChart) else alt.layer(chart)
    layered.params = [alt.param(name="name_length", value=NAME_LENGTH).param]
    layered.width, layered.height, layered.background = WIDTH, height, "transparent"
    layered.padding, layered.config = {"left": 2, "top": 4, "right": 12, "bottom": 2}, alt.Config(**CONFIG)
    return layered


def rows_height(rows: int) -> float:
    return rows * (ROW if rows <= 16 else 18)


def percent(field: str, title: str | None, channel: Any = alt.X, signed: bool = False, **scale: Any) -> Any:
    axis = {"format": "+.1~%" if signed else ".1~%", "tickCount": 5, "labelFlush": False}
    return channel(f"{field}:Q", title=title, axis=axis, scale=scale)


def names(field: str, channel: Any = alt.Y, title: str | None = None, **axis: Any) -> Any:
    """In the data's own order, and shortened in the middle, as names tend to differ at their ends."""
    shortened = {"labelExpr": "truncate(datum.label, name_length, 'center')", "labelLimit": 0, "grid": False, **axis}
    return channel(f"{field}:N", title=title, sort=None, axis=shortened)


def tooltip(name: str, *shares: str) -> list[alt.Tooltip]:
    return [alt.Tooltip(f"{name}:N"), *(alt.Tooltip(f"{field}:Q", format=".1%") for field in shares)]
