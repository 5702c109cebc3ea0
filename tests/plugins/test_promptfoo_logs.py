import pytest
import sums
from sums import assertion, counts, promptfoo, promptfoo_results, said, tally

import llm_judge_lsm as lsm


def with_parts(more):
    results = promptfoo_results()
    for case, result in zip(sums.SUMS, results, strict=True):
        result["gradingResult"]["componentResults"] += more(case)
    return promptfoo(results)


@pytest.mark.parametrize("part", [lambda log: log, lambda log: log["results"], lambda log: log["results"]["results"]])
@pytest.mark.parametrize("log", [promptfoo(), sums.promptfoo_version_2()])
def test_each_version_from_the_command_and_from_node(frame, log, part):
    table = frame(part(log))
    assert counts(table) == (12, 9, 0) and table["item"].nunique() == 12
    assert table.loc[1, ["reference", "contexts", "rubric"]].tolist() == ["2", sums.CONTEXT, sums.RUBRIC]


def test_version_2_keeps_its_grader_in_the_config_and_its_ratings_in_the_table(frame):
    log = sums.promptfoo_version_2()
    log["results"]["table"]["body"][0]["outputs"][0]["gradingResult"]["componentResults"] += [assertion(False, "human")]
    table = frame(log)
    assert (counts(table), tally(table, "model"), tally(table, "gold")) == ((12, 9, 0), {"lab:judge": 12}, {"fail": 1})


@pytest.mark.parametrize(
    ("second", "systems"),
    [
        ({"provider": "lab:rival"}, {"lab:pupil", "lab:rival"}),
        ({"prompt": "Add: {{sum}}"}, {"lab:pupil / {{sum}}", "lab:pupil / Add: {{sum}}"}),
        ({}, {"lab:pupil / 1", "lab:pupil / 2"}),
    ],
)
def test_providers_and_prompts_are_systems_and_not_repeats(frame, second, systems):
    others = [row | {"response": {"output": "Hm."}} for row in promptfoo_results(**second, column=1)]
    table = frame(promptfoo(promptfoo_results() + others))
    assert tally(table, "system") == dict.fromkeys(systems, 12)
    assert (table["case"].nunique(), set(table["repeat"]), "again" in said(table)) == (12, {1}, False)


@pytest.mark.parametrize(
    ("reason", "missing"),
    [
        ("API call error: Error: timed out", 1),
        ("API error: 500 Internal Server Error", 1),
        ("No output", 1),
        ("Could not extract JSON from llm-rubric response", 1),
        ("No output of the sum is given.", 0),
        ("API errors are not handled by this code.", 0),
    ],
)
def test_a_graders_fault_is_known_by_its_reason(frame, reason, missing):
    results = promptfoo_results()
    results[3]["gradingResult"] = assertion(False, reason=reason)
    assert counts(frame(promptfoo(results))) == (12, 9, missing)


def test_a_grader_that_threw_is_a_failed_call_but_an_output_that_failed_is_none(frame):
    results = [row | {"gradingResult": None, "error": "Quota spent"} for row in promptfoo_results()]
    assert counts(frame(promptfoo(results))) == (12, 0, 12)
    with pytest.raises(lsm.InputError, match=r'all 12 outputs failed \("Quota spent"\)'):
        frame(promptfoo([row | {"response": None} for row in results]))


@pytest.mark.parametrize("beside", [True, False])
def test_the_members_of_a_set_count_once(frame, beside):
    polite = assertion(True, value="It is polite.")
    assert counts(frame(with_parts(lambda case: [{"componentResults": [polite]}] + [polite] * beside))) == (24, 21, 0)


def test_thumbs_are_gold_that_may_not_be_random(frame, saved):
    log = with_parts(lambda case: [assertion(case.right, "human")] * (case.id <= 8))
    table = frame(log)
    assert (counts(table), tally(table, "gold"), "gold_source" in table) == ((12, 9, 0), {"pass": 6, "fail": 2}, False)
    assert all(words in said(table) for words in ("8 of 12", "`gold_design=`", "`gold=False`"))
    assert "gold" not in lsm.read(saved(log), gold=False).dropna(axis=1, how="all")


def test_a_thumb_down_does_not_say_which_criterion_failed(frame, saved):
    log = with_parts(lambda case: [assertion(True, value="It is polite."), assertion(case.right, "human")])
    table = frame(log)
    assert "gold" not in table and "3 of them do not say which" in said(table)
    told = lsm.read(saved(log), columns={"gold": "overall"})
    assert tally(told, "gold") == {1: 18, 0: 6} and "do not say which" not in said(told)
    assert tally(lsm.read(saved(log), criterion="It is polite."), "gold") == {1: 9, 0: 3}
    assert lsm.fit(saved(log), "majority_vote", same_question=True).labels["gold"].count() == 12


def test_a_label_does_not_hide_that_a_model_graded_itself(frame):
    results = [row | {"provider": {"id": "lab:chat:pupil", "label": "ours"}} for row in promptfoo_results()]
    assert "graded itself" not in said(frame(promptfoo(results)))
    for result in results:
        result["testCase"]["options"] = {"provider": "lab:pupil"}
    assert "graded itself" in said(frame(promptfoo(results)))


def test_its_csv_is_refused_but_not_a_table_that_quotes_a_judge(frame):
    with pytest.raises(lsm.InputError, match=r"-o results\.json"):
        frame({"sum": ["1 plus 1?"], "[lab:pupil] {{sum}}": ["[PASS] (1.00)\n\n2"]}, "csv")
    assert frame({"item": [1], "verdict": ["pass"], "reason": ["[PASS] It adds up."]}, "csv") is None
