"""Columns whose names mislead, or say nothing: their values decide, and what stays open is said."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from tables import counts, said, save, stacked, table, words

import llm_judge_lsm as lsm
from llm_judge_lsm.core import headings
from llm_judge_lsm.core.doubts import Doubt
from llm_judge_lsm.core.schema import STANDARD

N = 200
ROW = np.arange(N)
ID = [f"t{row}" for row in ROW]
TRUTH = ROW % 5 > 1  # 120 pass
PASSED = TRUTH ^ (ROW % 25 == 0) ^ (ROW % 25 == 2)  # 120 too, and 16 of them wrongly
UNRELATED = ROW // 25 % 2 == 0
STARS = np.where(PASSED, 4 + ROW % 2, 1 + ROW % 3)
FAILED = ROW % 10 == 3  # 20 calls, all on items that pass
SOME_LABELS = np.where(ROW < 60, words(TRUTH), "")
REASON = [f"The reply covers point {row} of the notes." for row in ROW]
PLAIN = {"verdicts": N, "items": N, "positive": 120}
WITH_FAILURES = PLAIN | {"positive": 100, "missing": 20}


def doubts(source, **options):
    return [text for text in lsm.read(source, **options).attrs["warnings"] if isinstance(text, Doubt)]


def zero_if_failed(**columns):
    return table(id=ID, score=1 * (PASSED & ~FAILED), **columns)


CLEAR = {
    "a flag named for the golden set": (table(id=ID, verdict=words(PASSED), in_golden_set=UNRELATED), PLAIN),
    "one named for a person": (table(id=ID, verdict=words(PASSED), human_handoff=~PASSED), PLAIN),
    "one named for the judge": (table(id=ID, judge_timeout=UNRELATED, passed=PASSED), PLAIN),
    "one named for the model": (table(id=ID, model_streaming=UNRELATED, passed=PASSED), PLAIN),
    "a call that went well": (table(id=ID, api_success=True, faithful=PASSED), PLAIN),
    "a flag of failure": (zero_if_failed(judge_failed=FAILED).rename(columns={"score": "reward"}), WITH_FAILURES),
    "a flag of success": (zero_if_failed(parse_ok=~FAILED), WITH_FAILURES),
    "a reason that says so": (zero_if_failed(reason=np.where(FAILED, "Failed to parse JSON", REASON)), WITH_FAILURES),
    "under the standard names": (
        table(item=ID, verdict=words(PASSED & ~FAILED), reason=np.where(FAILED, "Judge error: 500", REASON)),
        WITH_FAILURES,
    ),
    "a reason for a fail": (
        table(id=ID, passed=PASSED, reason=np.where(PASSED, REASON, "Factual error: the date is wrong.")),
        PLAIN,
    ),
    "a kind of fault": (table(id=ID, passed=PASSED, error_type=np.where(PASSED, "", "omission")), PLAIN),
    "a failure on one criterion": (
        table(id=ID, tone=1 * (PASSED & ~FAILED), tone_parse_error=FAILED, depth=1 * TRUTH),
        {"verdicts": 2 * N, "items": N, "positive": 220, "criterion": 2, "missing": 20},
    ),
    "criteria named like measurements": (
        table(id=ID, date_correct=PASSED, price_correct=TRUTH, name_correct=UNRELATED),
        {"verdicts": 3 * N, "items": N, "positive": 340, "criterion": 3},
    ),
    "a total beside its parts": (
        table(id=ID, tone=STARS + 1, depth=2 + ROW % 3, overall=(STARS + 3 + ROW % 3) / 2),
        {"verdicts": 2 * N, "items": N, "positive": 0, "criterion": 2},
    ),
    "a checklist for each case": (
        table(id=ROW // 4, criterion=[f"Names the tool for job {row}" for row in ROW], judge_verdict=words(PASSED)),
        PLAIN,
    ),
    "a checklist under another name": (
        table(id=ROW // 4, rubric_item=[f"Names the tool for job {row}" for row in ROW], met=PASSED),
        PLAIN,
    ),
    "judges whose names end in a version": (
        table(id=ID, judge_llama_3_1=PASSED, judge_gpt_4_1=TRUTH, judge_gemini=PASSED),
        {"verdicts": 3 * N, "items": N, "positive": 360, "judge": 3},
    ),
    "a judge that fell back on a pass": (
        table(id=ID, passed=PASSED, reason=np.where(FAILED, "Judge unavailable, defaulting to pass", REASON)),
        WITH_FAILURES,
    ),
    "a flag for each fail": (table(id=ID, passed=PASSED, failed=~PASSED), PLAIN),
    "errors of the code under test": (
        table(id=ID, passed=PASSED, compile_error=np.where(ROW % 5 == 1, "SyntaxError: line 3", "")),
        PLAIN,
    ),
    "what a test expects": (table(id=ID, expected_result="pass", result=words(PASSED)), PLAIN),
    "criteria with a word of measurement": (
        table(id=ID, format_pass=PASSED, latency_pass=TRUTH),
        {"verdicts": 2 * N, "items": N, "positive": 240, "criterion": 2},
    ),
    "evaluators named for their criteria": (
        stacked("evaluator", {"correctness": {"passed": PASSED}, "tone": {"passed": UNRELATED}}, id=ID),
        {"verdicts": 2 * N, "items": N, "positive": 220, "criterion": 2},
    ),
    "ids that start again in each data set": (
        stacked("dataset", {"sums": {"correct": PASSED}, "facts": {"correct": UNRELATED}}, idx=ROW),
        {"verdicts": 2 * N, "items": 2 * N, "positive": 220},
    ),
    "a column for each version": (
        table(id=ID, pass_v1=PASSED, pass_v2=UNRELATED),
        {"verdicts": 2 * N, "items": 2 * N, "positive": 220, "system": 2},
    ),
    "a name that recurs by chance": (table(name=[f"guard{row % 195}" for row in ROW], passed=PASSED), PLAIN),
}


@pytest.mark.parametrize("name", CLEAR)
def test_the_values_leave_no_doubt(tmp_path, name):
    rows, expected = CLEAR[name]
    assert counts(rows) == counts(save(rows, tmp_path)) == expected
    assert not lsm.read(rows).attrs["warnings"]


OPEN = {  # the table, what is read, and what its first rival reads
    "sparse labels": (table(id=ID, verdict=words(PASSED), qa_check=SOME_LABELS), PLAIN | {"gold": 60}, PLAIN),
    "in another language": (table(nr=ID, urteil=words(PASSED), mensch=SOME_LABELS), PLAIN | {"gold": 60}, PLAIN),
    "a prediction's twin": (table(id=ID, correct=TRUTH, pred_correct=PASSED), PLAIN | {"gold": N}, PLAIN),
    "labels that say nothing": (table(id=ID, passed=PASSED, human_label=UNRELATED), PLAIN | {"gold": N}, PLAIN),
    "whose error": (zero_if_failed(status=words(FAILED, "error", "ok")), WITH_FAILURES, PLAIN | {"positive": 100}),
    "the system's errors": (
        table(id=ID, passed=PASSED & ~FAILED, error=np.where(FAILED, "AssertionError: expected 4", "")),
        PLAIN | {"positive": 100},
        WITH_FAILURES,
    ),
    "a reason about the answer": (
        zero_if_failed(reason=np.where(FAILED, "Could not parse the model answer as SQL", REASON)),
        WITH_FAILURES,
        PLAIN | {"positive": 100},
    ),
    "the reference's own score": (
        table(id=ID, response_score=1 * PASSED, reference_score=1 * ~np.isin(ROW, [0, 1, 2, 3, 4, 5, 7, 8])),
        PLAIN,
        PLAIN | {"gold": N},
    ),
    "labels that nobody gave": (
        table(id=ID, passed=PASSED, human_label=TRUTH | (ROW > 99), reviewed=ROW < 100),
        PLAIN | {"gold": N},
        PLAIN,
    ),
    "runs with unlike rates": (
        stacked("run_id", {"a1f": {"passed": PASSED}, "b2e": {"passed": ROW % 5 == 0}}, id=ID),
        {"verdicts": 2 * N, "items": N, "positive": 160},
        {"verdicts": 2 * N, "items": 2 * N, "positive": 160, "system": 2},
    ),
    "two flags": (table(id=ID, passed=PASSED, correct=UNRELATED), PLAIN, PLAIN | {"positive": 100}),
    "models that agree": (
        stacked("model", {"a": {"grade": PASSED}, "b": {"grade": TRUTH}}, id=ID),
        {"verdicts": 2 * N, "items": N, "positive": 240, "judge": 2},
        {"verdicts": 2 * N, "items": 2 * N, "positive": 240, "system": 2},
    ),
    "repeats that are not alike": (
        table(id=np.tile(ID, 2), grade=[*PASSED, *UNRELATED]),
        {"verdicts": 2 * N, "items": N, "positive": 220},
        {"verdicts": 2 * N, "items": 2 * N, "positive": 220},
    ),
}


@pytest.mark.parametrize("name", OPEN)
def test_a_doubt_names_the_options_that_end_it(name):
    rows, best, rival = OPEN[name]
    (doubt,) = doubts(rows)
    assert counts(rows) == counts(rows, **doubt.taken.options) == best
    assert counts(rows, **doubt.rivals[0].options) == rival
    assert not any(doubts(rows, **way.options) for way in (doubt.taken, *doubt.rivals))
    header, *examples = doubt.examples
    assert set(header) <= set(rows) and len(examples) == 5


def test_a_flag_among_criteria_holds_up_a_gate():
    rows = table(id=ID, correct=ROW % 50 > 0, helpful=ROW % 50 > 1, task_completed=UNRELATED)
    assert not lsm.gate(rows, pass_rate_above=0.8, allow_uncorrected=True)
    assert lsm.gate(rows.drop(columns="task_completed"), pass_rate_above=0.8, allow_uncorrected=True)


def test_a_score_and_its_pass_are_no_rivals():
    assert not doubts(table(id=ID, score=np.where(PASSED, 0.5, 0) + ROW / 500, passed=PASSED))


def test_a_flag_that_is_no_gold_passes_no_gate():
    rows = table(id=ID, verdict=words(~PASSED), in_golden_set=ROW % 20 > 0)
    assert not lsm.gate(rows, pass_rate_above=0.85)


def test_columns_that_were_passed_over_are_named():
    rows = table(id=ID, judge_grade=PASSED, old_grade=TRUTH, human_reviewed=UNRELATED, judge_timeout=UNRELATED)
    notes = said(rows)
    assert 'Not read as verdicts: "old_grade"' in notes and 'not read as gold: "human_reviewed"' in notes
    assert 'Not read as marks of failed calls: "judge_timeout"' in notes
    assert counts(rows, columns={"call_failed": "judge_timeout"})["missing"] == 100


def test_a_checklist_keeps_its_cases_and_systems():
    lines = table(prompt_id=ROW // 4, criterion=[f"Names the tool for job {row}" for row in ROW])
    rows = pd.concat([lines.assign(model="a", judge_met=PASSED), lines.assign(model="b", judge_met=TRUTH)])
    read = lsm.read(rows)
    assert (read["item"].nunique(), read["case"].nunique(), read["system"].nunique()) == (2 * N, 50, 2)
    assert "criterion" not in read and read["rubric"].nunique() == N


def test_the_judges_cost_is_not_the_systems():
    rows = stacked(
        "judge_model", {"tiny": {"judge_cost": 0.25}, "big": {"judge_cost": 4}}, id=ID, passed=PASSED, cost=9
    )
    assert lsm.read(rows).groupby("judge")["cost"].mean().to_dict() == {"tiny": 0.25, "big": 4}
    assert "cost" not in lsm.read(table(id=ID, model="m", judge_pass=PASSED, answer=REASON, cost=9))


def test_a_judges_model_is_one_of_its_settings():
    rows = stacked("judge_model", {"tiny": {"passed": PASSED}, "big": {"passed": TRUTH}}, id=ID)
    assert lsm.read(rows).groupby("judge")["model"].first().to_dict() == {"tiny": "tiny", "big": "big"}


VOCABULARIES = [value for value in vars(headings).values() if isinstance(value, frozenset)]
WORDS = sorted({"tone", "gpt4", "id", "handoff", "set", "urteil", "geprüft", "結果"}.union(*VOCABULARIES))
LOGS = [
    table(item=ID, verdict=words(PASSED)),
    table(id=ID, verdict=words(PASSED), human_label=SOME_LABELS),
    table(id=ID, answer=REASON, passed=PASSED),
    table(question=REASON, score=STARS),
]
NOISE = [UNRELATED, 1 * UNRELATED, words(UNRELATED), 1 + ROW // 25 % 5, np.where(ROW < 100, words(UNRELATED), "")]


@pytest.mark.slow
@settings(max_examples=150, derandomize=True, deadline=None)
@given(
    log=st.sampled_from(range(len(LOGS))),
    name=st.lists(st.sampled_from(WORDS), min_size=1, max_size=3).map("_".join),
    values=st.sampled_from(range(len(NOISE))),
    place=st.integers(0, 2),
)
def test_an_unrelated_column_changes_no_count_without_a_warning(log, name, values, place):
    """A standard name is exact. One such as "grader" groups the verdicts as it says, and leaves the rest alone."""
    rows = LOGS[log].copy()
    if name in rows or name in STANDARD:
        name += "_2"
    rows.insert(place, name, NOISE[values])
    found = counts(rows)
    for role in ("judge", "system", "criterion"):
        if headings.Heading(name).names(role, "model"):
            found.pop(role, None)
    assert lsm.read(rows).attrs["warnings"] or found == counts(LOGS[log])


def test_an_items_mean_is_no_verdict_on_each_criterion():
    rows = stacked("criterion", {"tone": {"nota": STARS}, "depth": {"nota": 1 + ROW % 5}}, id=ID)
    rows["judge_nota_media"] = rows.groupby("id")["nota"].transform("mean")
    assert lsm.read(rows)["verdict"].astype(float).tolist() == rows["nota"].tolist()


def test_a_judges_ratings_are_read_beside_its_flag():
    rows = table(id=ID, llm_structure_fit=STARS, llm_semantic=1 + ROW % 5, llm_same_results=PASSED)
    assert lsm.read(rows)["criterion"].nunique() == 3


def test_a_match_is_the_verdict_where_nothing_else_is():
    assert counts(table(id=ID, match=PASSED, reason=REASON)) == PLAIN


def test_the_scores_of_two_sides_are_no_criteria_of_the_winner():
    def scores(row):
        return {"accuracy": int(STARS[row]), "clarity": int(1 + row % 5)}

    verdicts = [{"response_a_scores": scores(r), "response_b_scores": scores(-r), "winner": "AB"[r % 2]} for r in ROW]
    read = lsm.read(table(id=ID, evaluation=verdicts))
    assert "criterion" not in read or not read["criterion"].str.contains("response").any()


def test_a_long_cell_is_not_copied_for_each_verdict(tmp_path):
    rows = table(item=ID[:20], verdicts=[[1, 0] * 500] * 20, transcript=[f"{row} " * 2000 for row in range(20)])
    rows.to_json(tmp_path / "log.json", orient="records")
    read = lsm.read(tmp_path / "log.json")
    assert read.memory_usage(deep=True).sum() < 20_000 * 400


def test_names_that_cross_are_systems_by_criteria():
    read = lsm.read(table(id=ID, old_rel=STARS, old_cov=1 + ROW % 5, new_rel=STARS[::-1], new_cov=1 + ROW % 4))
    assert (read["system"].nunique(), read["criterion"].nunique()) == (2, 2)
