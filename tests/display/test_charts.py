"""Charts, and a result's display in a notebook."""

import json
import re

import altair as alt
import pandas as pd
import pytest
from simulated import MARKUP, preferences, probabilities, with_people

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
