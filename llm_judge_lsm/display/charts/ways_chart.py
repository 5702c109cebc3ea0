"""Each way of asking: its error against its cost."""

from llm_judge_lsm.analysis.ways import Ways
from llm_judge_lsm.display.text.choice import in_words

from .vega_lite import BLUE, DOT, GREY, ORANGE, Chart, Layer, category, mapped, number, percent_axis

COLOURS = {"one judge": ORANGE, "several": GREY, "chosen": BLUE}


def error_against_cost(ways: Ways) -> Chart:
    table = ways.table.drop(columns="judges").assign(way=list(map(in_words, ways.all)))
    table["kind"] = ["one judge" if len(way.judges) == 1 else "several" for way in ways.all]
    table.loc[ways.chosen, "kind"] = "chosen"
    if (table["cost"] > 0).all():
        table["cost"] *= 1000
        x = number("cost", title="dollars for 1,000 items", scale={"type": "log"})
    else:
        x = number("calls", title="calls an item")
    place = {"x": x, "y": percent_axis("error", "error", zero=False)}
    looks = {"color": mapped("kind", COLOURS), "tooltip": [category("way"), number("error", format=".1%")]}
    chosen = table[table["chosen"]]
    ends = {"x": x, "y": percent_axis("error_low", "error", zero=False), "y2": {"field": "error_high"}}
    layers = [
        Layer(table[table["kind"] == "several"], DOT | {"size": 15}, place | looks),
        Layer(table.iloc[ways.frontier], {"type": "line", "interpolate": "step-after", "color": GREY}, place),
        Layer(chosen, {"type": "rule", "color": BLUE}, ends),
        Layer(table[table["kind"] != "several"], DOT, place | looks),
    ]
    return Chart([layer for layer in layers if len(layer.table)], 260)
