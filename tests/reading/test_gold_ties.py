"""A label counts for the criterion and the text that it was given for, and for no other."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from simulated import tally_in
from windows import Window

import llm_judge_lsm as lsm
from llm_judge_lsm.analysis.sheets import sample_sheet
from llm_judge_lsm.core.options import Options
from llm_judge_lsm.core.writing import write_table
from llm_judge_lsm.reading.evidence import evidence_in
from llm_judge_lsm.reading.gather import gather
from llm_judge_lsm.reading.relabel import gold_by_output, with_more_gold

IDS = [f"{number:03}" for number in range(40)]
LOG = pd.DataFrame(
    {
        "id": IDS,
        "question": [f"What is case {number}?" for number in range(40)],
        "answer": [f"It is case {number}." for number in range(40)],
        "verdict": ["pass", "fail"] * 20,
    }
)
GOLD = LOG.head(10).drop(columns="verdict").assign(gold=["pass", "fail"] * 5)


def evidence_of(log, **given):
    options = Options.of(given)
    return evidence_in(gather(log, options), options)


def added_later(log, gold):
    return with_more_gold(evidence_of(log), gold, Options())


@pytest.fixture(params=["beside the verdicts", "added later"])
def read(request):
    return added_later if request.param == "added later" else lambda log, gold: evidence_of(log, gold=gold)


def labelled(evidence):
    return evidence.tally.items["gold"].dropna().to_dict()


def passed_over(evidence):
    items = evidence.tally.items.reindex(columns=["gold", "gold_source", "gold_draw"])
    assert items["gold_source"][items["gold"].isna()].isna().all()
    return items["gold_draw"][items["gold"].isna()].dropna().to_dict()


def said(evidence, code):
    return " ".join(finding.text for finding in evidence.reading.findings if finding.code == code)


def sheet_of(log, size=10):
    return sample_sheet(evidence_of(log), size, 0, False).assign(gold="pass")


def with_changed(log, column, ids):
    return log.assign(**{column: log[column].mask(log["id"].isin(ids), "Now it is " + log[column] + " again")})


def judged_on(name):
    return LOG.rename(columns={"verdict": name})


# Criteria


@pytest.mark.parametrize(
    "gold",
    [
        GOLD.assign(criterion="correctness"),
        GOLD.rename(columns={"gold": "human_correctness"}),
        sheet_of(judged_on("correctness")),
    ],
)
def test_labels_count_for_their_criterion_alone(read, gold):
    for other in (LOG.assign(criterion="toxicity"), judged_on("toxicity_score"), judged_on("fluency")):
        assert not labelled(evidence := read(other, gold)) and '"correctness"' in said(evidence, "gold_unused")
    for same in (LOG, LOG.assign(criterion="Correctness"), judged_on("gpt4_correctness_v2"), judged_on("correct")):
        assert len(labelled(read(same, gold))) == 10


def test_a_scorers_name_does_not_rule_out_a_named_column(read):
    gold = GOLD.rename(columns={"gold": "human_correctness"})
    assert len(labelled(read(LOG.assign(criterion="model_graded_qa"), gold))) == 10
    assert len(labelled(read(LOG.assign(criterion="tone #0a1b2c"), GOLD.assign(criterion="tone")))) == 10


@pytest.mark.parametrize("name", ["verdict", "score", "passed", "overall_score"])
def test_a_plain_column_of_verdicts_names_no_criterion(name):
    assert evidence_of(judged_on(name)).reading.asks_about is None


def test_a_column_called_correct_asks_about_correctness():
    assert evidence_of(judged_on("correct")).reading.asks_about == "correctness"


# Texts


@pytest.mark.slow
@pytest.mark.parametrize("column", ["question", "answer", "reference", "contexts", "rubric", "persona"])
def test_a_label_is_tied_to_each_text(read, column):
    log = LOG.assign(**{column: "The text of " + LOG["id"] + " goes on." * 400})
    gold = log.head(10).drop(columns="verdict").assign(gold="pass")
    evidence = read(log.assign(**{column: log[column].mask(log["id"] == "003", log[column] + " No.")}), gold)
    assert len(labelled(evidence)) == 9 and passed_over(evidence) == {"003": "passed over"}
    assert f'in "{column}"' in said(evidence, "gold_unused") and not said(evidence, "gold_by_id")
    with pytest.raises(lsm.InputError, match=f'in "{column}".*remove its column'):
        read(with_changed(log, column, IDS), gold)
    assert len(labelled(read(with_changed(log, column, IDS), gold.drop(columns=column)))) == 10


def test_with_no_output_the_input_ties_it(read):
    log, gold = LOG.drop(columns="answer"), GOLD.drop(columns="answer")
    assert len(labelled(read(with_changed(log, "question", ["001"]), gold))) == 9


def test_a_cut_cell_and_an_excerpt_stand_for_the_whole(read):
    log = LOG.rename(columns={"id": "item"}).assign(answer=LOG["answer"] + " So it goes." * 3000)
    changed = log.assign(answer=log["answer"].str.replace("case 1.", "case one."))
    for shown in (log["answer"].str[:32_767], log["answer"].str[:30] + "...", log["answer"].str[:30] + " […]"):
        assert len(labelled(read(changed, GOLD.assign(answer=shown)))) == 9


def test_an_answer_that_is_the_reference_or_the_label_refuses_nothing(read):
    short = LOG.rename(columns={"answer": "response"}).assign(response=[str(100 + number) for number in range(40)])
    references = [*short["response"][:7], "1", "2", "3"]
    for log, gold in [
        (short, GOLD.assign(answer=references)),
        (LOG.rename(columns={"answer": "response"}), GOLD.assign(answer="The right one is " + GOLD["id"])),
        (LOG.assign(reference="It should be " + LOG["id"]), GOLD.assign(answer="It should be " + GOLD["id"])),
        (LOG, GOLD.assign(answer="Paris")),
        (LOG, GOLD[["id"]].assign(answer="pass")),
    ]:
        assert len(labelled(evidence := read(log, gold))) == 10 and said(evidence, "gold_by_id")


def test_ids_alone_cannot_be_checked(read):
    evidence = read(LOG, {"001": "pass"})
    assert "could not be checked" in said(with_more_gold(evidence, GOLD.tail(2), Options()), "gold_by_id")
    assert not said(with_more_gold(evidence, False, Options()), "gold_by_id")
    assert not said(read(LOG, GOLD), "gold_by_id") and not said(evidence_of(LOG.assign(gold="pass")), "gold_by_id")


# Ids that fail


def test_ids_that_lost_their_zeros_go_by_text(read):
    for gold in (GOLD, GOLD.drop(columns="question")):
        assert labelled(read(LOG, gold.assign(id=range(10)))) == labelled(read(LOG, GOLD))


def test_labels_follow_rows_that_moved(read):
    log = LOG.drop(columns="id")
    sheet = sheet_of(log)
    items = read(log[::-1], sheet).tally.items
    assert set(items["output"][items["gold"].notna()]) == set(sheet["output"])


def test_a_text_that_is_in_doubt_moves_no_label(read):
    twice = pd.concat([LOG, LOG.head(1).assign(id="copy")])
    assert len(labelled(read(twice, GOLD.assign(id=["lost", *IDS[1:10]])))) == 9
    sums = LOG.assign(answer=range(40))
    gold = sums.head(10)[["id", "answer"]].assign(gold="pass")
    swapped = sums.assign(answer=[39, *range(1, 39), 0])
    assert list(labelled(read(swapped, gold))) == IDS[1:10]


# Rows that were passed over


def test_marks_stay_on_labelled_and_passed_over_items(read):
    sheet = sheet_of(LOG).assign(gold=["pass", None, "fail", "pass", "unsure", "fail", None, None, None, None])
    sheet = sheet.assign(skipped=[*[None] * 7, "yes", None, None])
    marks = sheet.set_index("item")["gold_draw"]
    evidence = read(with_changed(LOG, "answer", [marks.index[2]]), sheet)
    for _ in range(2):
        assert passed_over(evidence) == marks.iloc[[1, 2, 4, 7]].to_dict()
        assert evidence.tally.items["gold_draw"][marks.index[[0, 3, 5]]].tolist() == marks.iloc[[0, 3, 5]].tolist()
        evidence = with_more_gold(evidence, {marks.index[9]: "pass"}, Options())
    assert len(passed_over(with_more_gold(evidence, {marks.index[1]: "pass"}, Options()))) == 3
    assert set(passed_over(read(LOG, sheet.drop(columns="gold_draw"))).values()) == {"passed over"}


def test_other_blanks_are_not_passed_over(read):
    sheet, gaps = sheet_of(LOG), [None, "pass"] * 5
    second = pd.concat([sheet.assign(rater="a", gold=["pass"] * 3 + [None] * 7), sheet.head(2).assign(rater="b")])
    two_sheets = [sheet.head(5).assign(gold=["pass", *[None] * 4]), sheet.tail(5)]
    for gold in (GOLD.assign(gold=gaps), sheet.assign(gold=gaps, gold_source="review"), second, two_sheets):
        assert not passed_over(read(LOG, gold))


def test_gold_for_two_runs_is_told_apart_by_its_text():
    def for_run(log, gold, other):
        return added_later(log, gold_by_output(evidence_of(log), gold, None, [evidence_of(other)]))

    partly, wholly = with_changed(LOG, "answer", IDS[:3]), with_changed(LOG, "answer", IDS)
    evidence = for_run(partly, GOLD, LOG)
    assert (list(labelled(evidence)), list(passed_over(evidence))) == (IDS[3:10], IDS[:3])
    assert "3 gold labels came with another output" in said(evidence, "gold_unused")
    with pytest.raises(lsm.InputError, match='another text than was judged, in "input"'):
        lsm.gate(with_changed(LOG, "question", IDS), baseline=wholly, max_drop=0.1, gold=GOLD)
    own = wholly.tail(5)[["id", "answer"]].assign(gold="pass")
    for gold in ([own, GOLD], pd.concat([own, GOLD])):
        evidence = for_run(wholly, gold, LOG)
        assert (list(labelled(evidence)), passed_over(evidence)) == (IDS[-5:], {})


# Our own files

AWKWARD = ["\0", "-5", "+1", "'=1", "007", "1e5", "None", "\r", "\ufffe", "\ud83d", '"', ",", "gold", "_x000D_", "…"]
TEXT = st.lists(st.one_of(st.sampled_from(AWKWARD), st.text(max_size=8)), max_size=3).map("".join)


@pytest.mark.parametrize("suffix", ["csv", "json", "jsonl", "parquet", "xlsx"])
@settings(max_examples=6, derandomize=True, deadline=None)
@given(texts=st.lists(TEXT, min_size=3, max_size=3))
@example(texts=["a\0b", "\ufffe", "\U0001f600 long " * 6000])
@example(texts=["\ud83d", "\ud83d and more", "x"])
@example(texts=["", "\0a", "\0b"])
@example(texts=["-5", "+1", "0.000012345678912345"])
def test_any_text_survives_our_own_files(tmp_path_factory, suffix, texts):
    log = pd.DataFrame({"item": ["a", "b", "c"], "verdict": "pass"})
    log = log.assign(input=pd.Series(texts[::-1], dtype=object), output=pd.Series(texts, dtype=object))
    sheet, gold = (tmp_path_factory.mktemp("files") / f"{name}.{suffix}" for name in ("sheet", "gold"))
    write_table(sheet_of(log), sheet)
    window = Window(lsm.label(log, gold))
    for _ in texts:
        assert not window.press("y", comment=texts[0]).notice
    for path in (sheet, gold):
        assert np.array_equal(tally_in(log, gold=path).known, [1, 1, 1])


def test_a_gold_file_with_a_nul_in_a_cell_opens(tmp_path):
    log = LOG.assign(answer=LOG["answer"] + "\0!")
    log.head(3)[["id", "answer"]].assign(gold="pass").to_csv(path := tmp_path / "gold.csv", index=False)
    assert len(labelled(evidence_of(log, gold=path))) == 3


@pytest.mark.parametrize("texts", [["input", "output"], ["output"]])
def test_a_label_of_an_empty_output_is_not_for_the_text_that_replaces_it(texts):
    outputs = [None, "N/A", *(f"Reply to question {number}" for number in range(10))]
    log = pd.DataFrame({"item": range(12), "input": [f"What of {n}?" for n in range(12)], "output": outputs})
    labels = log.assign(gold="pass", output=log["output"].replace("N/A", None))[["item", *texts, "gold"]]
    assert lsm.read(log.assign(verdict="pass"), gold=labels)["gold"].count() == 12
    leaking = log.assign(verdict="pass", output=log["output"].fillna("The card number is 1234"))
    assert lsm.read(leaking, gold=labels)["gold"].isna().tolist() == [True] + [False] * 11
