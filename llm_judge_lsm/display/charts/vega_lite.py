"""A chart in Vega-Lite's own terms, and the look that all charts share.

Pages take the specification as plain values, because importing altair takes longer than a fit.
"""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    import altair as alt

Spec = dict[str, Any]  # any part of a Vega-Lite specification

# Okabe and Ito's colours, and a grey that reads on light and dark
BLUE, ORANGE, GREEN, GREY = "#1f83c4", "#e08a00", "#009e73", "#7b818a"
PALETTE = [BLUE, ORANGE, GREEN, "#cc79a7", "#56b4e9", "#d55e00", "#b8ad22", GREY]

FRAME: Spec = {"width": 480, "background": "transparent", "padding": {"left": 2, "top": 4, "right": 12, "bottom": 2}}
NAME_LENGTH: Spec = {"name": "name_length", "value": 44}  # a parameter, which a narrow page lowers
CONFIG: Spec = {
    "font": "-apple-system, 'Segoe UI', Roboto, Helvetica, Arial, sans-serif",
    "view": {"stroke": None},
    "range": {"category": PALETTE},
    "axis": {
        "labelColor": GREY,
        "labelFontSize": 12,
        "labelPadding": 6,
        "titleColor": GREY,
        "titleFontSize": 12,
        "titleFontWeight": 400,
        "titlePadding": 8,
        "gridColor": GREY,
        "gridOpacity": 0.18,
        "domain": False,
        "ticks": False,
    },
    "legend": {
        "labelColor": GREY,
        "labelFontSize": 12,
        "title": None,
        "titleColor": GREY,
        "orient": "top",
        "offset": 8,
    },
    "text": {"color": GREY, "fontSize": 12},
}

DOT: Spec = {"type": "circle", "size": 80, "opacity": 1}
INTERVAL: Spec = {"type": "rule", "strokeWidth": 7, "strokeCap": "round", "opacity": 0.38}
BAND: Spec = {"type": "area", "color": BLUE, "opacity": 0.15}


@dataclass(frozen=True, eq=False)
class Layer:
    table: pd.DataFrame
    mark: Spec
    encoding: Spec
    transform: Spec | None = None


@dataclass(frozen=True, eq=False)
class Chart:
    layers: Sequence[Layer]
    height: float

    def to_spec(self) -> Spec:
        """The whole specification, ready for JSON. A table that several layers share is in it once."""
        layers: list[Spec] = []
        datasets = {}
        dataset_names: dict[int, str] = {}
        for layer in self.layers:
            name = dataset_names.setdefault(id(layer.table), f"table-{len(dataset_names)}")
            if name not in datasets:
                datasets[name] = _records(layer.table)
            layers.append({"data": {"name": name}, "mark": layer.mark, "encoding": layer.encoding})
            if layer.transform:
                layers[-1]["transform"] = [layer.transform]
        return {
            "layer": layers,
            "datasets": datasets,
            "height": self.height,
            "params": [NAME_LENGTH],
            "config": CONFIG,
            **FRAME,
        }

    def to_altair(self) -> "alt.LayerChart":
        import altair as alt

        layers = []
        for layer in self.layers:
            layers.append(alt.Chart(layer.table, mark=alt.MarkDef(**layer.mark)).encode(**deepcopy(layer.encoding)))
            if layer.transform:
                layers[-1].transform = [layer.transform]
        chart = alt.layer(*layers, height=self.height, config=alt.Config(**deepcopy(CONFIG)), **deepcopy(FRAME))
        chart.params = [alt.VariableParameter(**NAME_LENGTH)]
        return chart


def _records(table: pd.DataFrame) -> list[Spec]:
    """The rows, with None for NaN and infinity, which JSON lacks."""
    is_value = table.notna() & ~table.isin([np.inf, -np.inf])
    return table.astype(object).where(is_value, None).to_dict("records")


def height_of_rows(rows: int) -> float:
    return rows * (26 if rows <= 16 else 18)


# The channels of an encoding


def number(field: str, **settings: Any) -> Spec:
    return {"field": field, "type": "quantitative", **settings}


def category(field: str, **settings: Any) -> Spec:
    return {"field": field, "type": "nominal", **settings}


def ordinal(field: str, **settings: Any) -> Spec:
    return {"field": field, "type": "ordinal", **settings}


def percent_axis(field: str, title: str | None, signed: bool = False, **scale: Any) -> Spec:
    axis = {"format": "+.1~%" if signed else ".1~%", "tickCount": 5, "labelFlush": False}
    return number(field, title=title, axis=axis, scale=scale)


def name_axis(field: str, title: str | None = None, **axis: Any) -> Spec:
    """Names in the table's order. Long ones lose their middle, as names tend to differ at their ends."""
    shortened = {"labelExpr": "truncate(datum.label, name_length, 'center')", "labelLimit": 0, "grid": False}
    return category(field, title=title, sort=None, axis=shortened | axis)


def mapped(field: str, looks: dict[str, str], **settings: Any) -> Spec:
    """A colour, or a shape, for each value of the field."""
    return category(field, scale={"domain": list(looks), "range": list(looks.values())}, **settings)


def either(test: str, if_true: Any, if_false: Any) -> Spec:
    return {"condition": {"test": test, "value": if_true}, "value": if_false}


def tooltip(name: str, *shares: str) -> list[Spec]:
    return [category(name), *(number(field, format=".1%") for field in shares)]


def line_at_zero(axis: Spec) -> Layer:
    return Layer(pd.DataFrame({axis["field"]: [0]}), {"type": "rule", "color": GREY}, {"x": axis})
