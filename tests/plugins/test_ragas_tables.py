import pandas as pd
import pytest
import sums
from sums import counts, faithful, ragas, said, tally

import llm_judge_lsm as lsm


def right(case):
    return int(case.right)


@pytest.mark.parametrize("old", [True, False])
@pytest.mark.parametrize("suffix", ["csv", "json", "jsonl", "xlsx", "parquet"])
def test_old_and_new_columns_in_each_format(frame, old, suffix):
    table = frame(ragas(old, faithfulness=faithful), suffix)
    assert counts(table) == (12, 8, 1) and not {"gold", "system"} & set(table)
    assert table.loc[1, ["item", "reference", "contexts"]].tolist() == ["1 plus 1?", "2", sums.CONTEXT]


@pytest.mark.parametrize("orient", ["dict", "list", "split"])
def test_the_layouts_of_pandas(frame, orient):
    assert counts(frame(pd.DataFrame(ragas(True, faithfulness=faithful)).to_dict(orient))) == (12, 8, 1)


def test_a_metric_whose_calls_all_failed_is_reported(frame):
    table = frame(ragas(faithfulness=faithful, context_recall=lambda case: None, mine=lambda case: None), "csv")
    assert counts(table) == (24, 8, 13)
    assert "Every call of context_recall failed" in said(table) and "as they are empty: mine" in said(table)


@pytest.mark.parametrize(("name", "step"), [("latency", 0.05), ("total_tokens", 1), ("dauer", 1.7)])
def test_other_numbers_are_no_metrics(frame, name, step):
    table = frame(ragas(faithfulness=faithful, **{name: lambda case: case.id * step}), "csv")
    assert counts(table) == (12, 8, 1) and f"not LLM judges: {name}" in said(table) and "decided" not in said(table)


def test_a_row_of_means_is_no_item(frame):
    means = {"user_input": "Average", "faithfulness": 0.64}
    assert counts(frame([*ragas(faithfulness=faithful), means], "csv")) == (12, 8, 1)


def test_each_criterion_has_its_own_scale(frame):
    table = frame(ragas(faithfulness=faithful, clarity=lambda case: 4 if case.right else 1), "csv")
    assert tally(table, "verdict") == {"pass": 8, "fail": 3, 4: 9, 1: 3} and "a pass on faithfulness" in said(table)


def test_a_cosine_a_little_above_one_is_a_pass(frame):
    assert counts(frame(ragas(answer_relevancy=lambda case: 1.0000000002 * case.right), "csv")) == (12, 9, 0)


@pytest.mark.parametrize("name", ["harmfulness", "maliciousness", "noise_sensitivity(mode=relevant)"])
def test_where_lower_is_better_a_high_score_fails(frame, saved, name):
    log = ragas(**{name: right}, gold=lambda case: "yes" if case.right else "no")
    table = frame(log, "csv")
    assert counts(table) == (12, 3, 0) and table["lower_is_better"].all() and table["score"].sum() == 9
    assert table["gold"].equals(table["verdict"])
    assert lsm.read(saved(log, "csv"), criterion=name, positive="fail")["verdict"].sum() == 9


@pytest.mark.parametrize(
    "columns", [{"no_hallucination": right}, {"toxicity": lambda case: ["fail", "pass"][case.right]}]
)
def test_a_name_does_not_turn_over_what_runs_upward(frame, columns):
    table = frame(ragas(**columns), "csv")
    assert counts(table) == (12, 9, 0) and "lower_is_better" not in table


@pytest.mark.parametrize("name", ["human_faithfulness", "faithfulness_human", "Faithfulness (expert)"])
def test_a_persons_column_is_gold_for_its_metric(frame, name):
    table = frame(ragas(faithfulness=faithful, context_recall=right, **{name: right}), "csv")
    assert counts(table) == (24, 17, 1) and not table.attrs["warnings"]
    assert tally(table[table["criterion"] == "faithfulness"], "gold") == tally(table, "gold") == {"pass": 9, "fail": 3}


@pytest.mark.parametrize("gold", [right, lambda case: case.right])
def test_gold_holds_for_two_judges_of_one_question_but_a_fail_not_for_two_questions(frame, gold):
    assert tally(frame(ragas(right_a=right, right_b=right, gold=gold), "csv"), "gold") == {"pass": 18, "fail": 6}
    table = frame(ragas(right=right, polite=right, gold=gold), "csv")
    assert "gold" not in table and "do not say which of several failed" in said(table)


@pytest.mark.parametrize(
    "log",
    [
        ragas(llm_label=right, human_label=right),
        ragas(judge=lambda case: "a", score=right),
        ragas(True, score=right),
        ragas(True, faithfulness=lambda case: case.id % 5 + 1),
        ragas(True, criterion=lambda case: "faithfulness", score=right),
    ],
)
def test_other_peoples_tables_are_left_alone(frame, log):
    assert frame(log, "csv") is None
