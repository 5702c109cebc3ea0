"""Several criteria in one source."""

import pandas as pd
import pytest
from simulated import filled_in, one_verdict, several_criteria

import llm_judge_lsm as lsm

LOG, TRUTH = several_criteria(safety=0.5, tone=0.9)
ALL_GOLD = filled_in(LOG.drop(columns="verdict"), TRUTH)


def beside(**criteria):
    others = [
        pd.DataFrame({"item": LOG["item"][: len(verdicts)], "verdict": verdicts, "criterion": name})
        for name, verdicts in criteria.items()
    ]
    return pd.concat([LOG, *others])


def test_each_criterion_is_fitted_as_it_would_be_alone():
    found = lsm.overview(LOG, gold=filled_in(lsm.overview(LOG).sample(40), TRUTH))
    assert list(found) == ["safety", "tone"]
    for name, values in zip(found, found.to_dict()["criteria"], strict=True):
        rows = LOG[LOG["criterion"] == name]
        alone = lsm.fit(rows, gold=filled_in(lsm.fit(rows).sample(40).assign(criterion=name), TRUTH))
        assert values == {"criterion": name, **alone.to_dict()}
        assert str(alone.prevalence) in next(line for line in str(found).splitlines() if name in line)
        assert f"{alone.prevalence.value:.1%}" in found._repr_html_()


def test_the_sheet_asks_every_criterion_of_an_item_in_a_row():
    sheet = lsm.overview(LOG).sample(5)
    assert sheet["criterion"].tolist() == ["safety", "tone"] * 5
    assert sheet["item"][::2].tolist() == sheet["item"][1::2].tolist()


def test_labels_for_one_criterion_correct_only_that_one():
    sheet = filled_in(lsm.fit(LOG, criterion="tone").sample(), TRUTH)
    assert {name: result.method for name, result in lsm.overview(LOG, gold=sheet).items()} == {
        "safety": "uncorrected",
        "tone": "robust",
    }
    nameless = sheet.drop(columns="criterion")
    for verb, claim in ((lsm.overview, {}), (lsm.gate, {"pass_rate_above": 0.5})):
        with pytest.raises(lsm.InputError, match="names no criterion"):
            verb(LOG, gold=nameless, **claim)
    assert lsm.fit(LOG, gold=nameless, criterion="tone").labels["gold"].count() == 30


def test_labels_under_a_misspelt_criterion_are_not_dropped_in_silence():
    result = lsm.fit(LOG, criterion="tone", gold=ALL_GOLD.replace("tone", "Tone of voice"))
    assert (result.method, "200 gold labels went unused" in result.warnings[0]) == ("uncorrected", True)


def test_a_criterion_that_cannot_be_counted_is_reported_and_stops_only_a_gate():
    log = beside(recall=[None] * 9, stars=["one", "two", "three"])
    with pytest.warns(lsm.JudgeWarning, match='"recall": Every verdict is missing'):
        found = lsm.overview(log)
    recall, _, stars, _ = found.to_dict()["criteria"]
    assert (list(found), recall["verdicts"]) == (["safety", "tone"], {"total": 9, "positive": 0, "missing": 9})
    assert "scale=" in stars["warnings"][0] and '"stars": The verdicts have more than two values' in str(found)
    for run in (log, found):
        with pytest.raises(lsm.InputError, match='"recall" cannot be tested'):
            lsm.gate(run, pass_rate_above=0.1, allow_uncorrected=True)


def test_a_threshold_cuts_only_the_criteria_on_its_scale():
    log = beside(stars=[1, 2, 3, 4, 5], flag=[1, 1, 1, 0], share=[0.2, 0.9, 0.8])
    rates = {
        answer["criterion"]: answer["raw"]["value"] for answer in lsm.overview(log, threshold=4).to_dict()["criteria"]
    }
    assert (rates["stars"], rates["flag"], rates["share"]) == (pytest.approx(0.4), None, None)
    assert rates["tone"] == lsm.overview(LOG)["tone"].raw.value


def test_a_gate_passes_only_if_every_criterion_does():
    for run, options in ((LOG, {"gold": ALL_GOLD}), (lsm.overview(LOG, gold=ALL_GOLD), {})):
        gate = lsm.gate(run, pass_rate_above=0.7, **options)
        statuses = [(answer["criterion"], answer["status"]) for answer in gate.to_dict()["criteria"]]
        assert (gate.status, statuses) == ("failed", [("safety", "failed"), ("tone", "passed")])
        assert gate.result is gate.criteria["safety"].result and "| safety |" in gate.to_markdown()
        assert lsm.gate(run, pass_rate_above=0.3, **options)
        assert lsm.gate(run, pass_rate_above=0.7, criterion="tone", **options)


def test_a_baseline_must_hold_every_criterion():
    with pytest.raises(lsm.InputError, match=r'"safety" cannot be tested\. Only "this run" has it'):
        lsm.gate(LOG, baseline=LOG[LOG["criterion"] == "tone"], max_drop=0.1)


def test_too_many_criteria_are_refused():
    with pytest.raises(lsm.InputError, match="limit is 500"):
        lsm.overview(pd.DataFrame({"item": range(501), "criterion": range(501), "verdict": "pass"}))


def test_verdicts_without_a_criterion_are_not_lost_beside_several(tmp_path):
    plain = one_verdict()[0]
    with pytest.raises(lsm.InputError, match="run 2, row 0: no criterion is named"):
        lsm.overview([LOG, plain])
    with pytest.raises(lsm.InputError, match="no criterion is named"):
        lsm.report(LOG, lsm.fit(plain), out=tmp_path / "report.html")


@pytest.mark.parametrize(
    ("verdicts", "options", "raw"),
    [(["safe", "safe", "safe", "unsafe"], {"positive": "safe"}, 0.75), ([1, 2, 4, 5], {"scale": "ordinal"}, 3)],
)
def test_an_option_for_one_criterion_leaves_those_in_the_usual_words_alone(verdicts, options, raw):
    found = lsm.overview(beside(odd=verdicts), **options)
    assert (found["odd"].raw.value, found["tone"].raw) == (pytest.approx(raw), lsm.overview(LOG)["tone"].raw)
