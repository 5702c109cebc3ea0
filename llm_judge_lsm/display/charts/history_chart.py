"""Each run's rate on a time axis."""

from llm_judge_lsm.analysis.history import Timeline

from .vega_lite import BLUE, DOT, GREY, ORANGE, Chart, Layer, Spec, category, mapped, number, percent_axis

RED = "#d55e00"
FEW_RUNS = 60  # each of which gets a dot


def history(timeline: Timeline) -> Chart:
    table = timeline.table.reset_index().assign(place=range(1, len(timeline.all_names) + 1)).dropna(subset="value")
    x: Spec = number("place", title="run", axis={"tickMinStep": 1, "format": "d"}, scale={"zero": False, "nice": False})
    if table["time"].notna().all() and table["time"].is_unique and table["time"].is_monotonic_increasing:
        x = {"field": "time", "type": "temporal", "title": None, "scale": {"type": "utc"}, "axis": {"tickCount": 6}}
    table["time"] = table["time"].dt.strftime("%Y-%m-%dT%H:%M:%SZ")
    table["judge"] = table["judge_changed"].cumsum()
    kind = timeline.latest.kind

    def y(field: str) -> Spec:
        if kind.rated:
            return number(field, title=kind.outcome, scale={"zero": False})
        return percent_axis(field, kind.outcome, zero=False)

    true = table[table["corrected"]].assign(line="estimate")
    raw = table.assign(line="raw verdicts")
    alarms = table[table["alarm"]].assign(line="alarm")
    new_judges = table[table["judge_changed"]].assign(line="new judge")
    looks = {
        "estimate": (true, BLUE),
        "raw verdicts": (raw, ORANGE),
        "alarm": (alarms, RED),
        "new judge": (new_judges, GREY),
    }
    drawn = {name: look for name, (rows, look) in looks.items() if len(rows)}
    colour = mapped("line", drawn, legend={"symbolOpacity": 1})
    each_judge = {"x": x, "color": colour, "detail": category("judge")}
    line = {"type": "line", "point": len(table) <= FEW_RUNS, "strokeWidth": 2}
    tips = {"tooltip": [category("run"), *(number(name, format=".3") for name in ("value", "low", "high", "raw"))]}
    band = {"type": "area", "opacity": 0.15}
    layers = [
        Layer(true, band, each_judge | {"y": y("low"), "y2": {"field": "high"}}),
        Layer(raw[~raw["corrected"]], band, each_judge | {"y": y("low"), "y2": {"field": "high"}}),
        Layer(raw, line, each_judge | {"y": y("raw")} | tips),
        Layer(true, line, each_judge | {"y": y("value")} | tips),
        Layer(new_judges, {"type": "rule", "strokeDash": [4, 4]}, {"x": x, "color": colour}),
        Layer(alarms, DOT | {"size": 200}, {"x": x, "y": y("value"), "color": colour} | tips),
    ]
    return Chart([layer for layer in layers if len(layer.table)], 220)
