"""Charts, and a result's display in a notebook."""

import json
import re

import altair as alt
import pandas as pd
import pytest
from simulated import MARKUP, preferences, probabilities, with_people
from windows import Window

import llm_judge_lsm as lsm
from llm_judge_lsm.display.charts.vega_lite import DOT, Chart, Layer, number

JOBS = {
    ("leaderboard", "preferences", "position_bias"): lambda: lsm.fit(preferences({"x": 0.5, "y": 0, "z": 1})),
    ("score_calibration", "thresholds"): lambda: lsm.fit(probabilities()[0], scale="score"),
    ("raters",): lambda: lsm.fit(with_people(twice=0)[0], gold=with_people(twice=0)[1]),
}


@pytest.mark.parametrize("name", lsm.charts.__all__)
def test_each_chart_is_valid_vega_lite_that_draws(rich, name):
    import vl_convert

    draw, result = getattr(lsm.charts, name), next((fit() for names, fit in JOBS.items() if name in names), rich)
    if result is not rich:
        with pytest.raises(lsm.InputError):
            draw(rich)
    chart = draw(result, *([rich.judges.index[0]] if name == "differences" else []))
    assert isinstance(chart, alt.LayerChart)
    assert 'class="mark-' in vl_convert.vegalite_to_svg(chart.to_dict())


def test_a_page_and_altair_draw_the_same_and_leave_out_what_is_no_number():
    import vl_convert

    table = pd.DataFrame({"x": [1, 2, float("nan"), float("inf")], "name": ["a", "b", "c", None]})
    chart = Chart([Layer(table, DOT, {"x": number("x")}, {"filter": "datum.name != 'b'"})], 50)
    picture = vl_convert.vegalite_to_svg(json.dumps(chart.to_spec(), allow_nan=False))
    assert picture.count('aria-roledescription="circle"') == 1
    assert picture == vl_convert.vegalite_to_svg(chart.to_altair().to_dict())


def test_changing_one_chart_leaves_the_next_alone(result):
    before = lsm.charts.error_rates(result).to_dict()
    chart = lsm.charts.error_rates(result)
    chart.config.axis["labelColor"] = chart.layer[0].mark.color = "red"
    chart.padding["left"] = 99
    assert lsm.charts.error_rates(result).to_dict() == before


def test_a_chart_holds_the_results_figures(result):
    rows = next(iter(lsm.charts.error_rates(result, measure="fpr").to_dict()["datasets"].values()))
    assert [row["name"] for row in rows] == ["careful", "plain", "hasty"]
    assert [row["high"] for row in rows] == pytest.approx(sorted(result.judges["fpr_high"]))


def test_a_result_displays_itself_without_scripts(rich):
    page = rich._repr_html_()
    assert str(rich.prevalence) in re.sub("<[^>]*>", "", page) and "data:image/svg+xml" in page
    assert MARKUP not in page and "<script" not in page


def drawn(chart):
    return [row for rows in chart.to_dict()["datasets"].values() for row in rows]


def test_noise_is_drawn_only_where_there_are_repeats(verdicts):
    table = verdicts.assign(temperature=verdicts["prompt"].map({"careful": 0, "plain": 0.5, "hasty": 1}))
    first = table.groupby(["item", "prompt"]).cumcount() == 0
    result = lsm.fit(table[first | (table["prompt"] == "hasty")].drop(columns="prompt"))
    rows = drawn(lsm.charts.error_over_temperature(result))
    noise = {row["temperature"]: row["share"] for row in rows if row.get("figure") == "noise"}
    assert noise == {1: pytest.approx(result.judges["noise"].max())}
    assert [row["temperature"] for row in rows if row.get("figure") == "error"] == [0, 0.5, 1]


def test_a_judge_has_one_colour_in_every_chart_and_under_a_filter(rich):
    def colours(window):
        specs = map(json.loads, re.findall(r"data-spec='(.*?)'", window.parts["view"]))
        channels = [spec["layer"][-1]["encoding"].get("color", {}) for spec in specs]
        return [dict(zip(*each["scale"].values(), strict=True)) for each in channels if each.get("field") == "name"]

    board = Window(lsm.dashboard(rich)).set(tab="Judges")
    ranking, *others = colours(board)
    assert len(set(ranking.values())) == 3 and others == [ranking, ranking]
    assert list(colours(board.set(filter="hasty"))[0].values()) == [ranking["hasty / t=1"]]
