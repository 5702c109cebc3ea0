"""`Verdicts` and `Source`, as the author of a reader uses them."""

import copy
import json
import runpy
from pathlib import Path

import pandas as pd
import pytest
import sums

import llm_judge_lsm as lsm
from llm_judge_lsm.core.registry import plugins
from llm_judge_lsm.hookspecs import Source, Verdicts

TUTORIAL = Path(__file__).parents[2] / "examples" / "plugin"


def test_the_public_surface_is_the_documented_one():
    manual = (Path(__file__).parents[2] / "docs" / "plugins.md").read_text()
    public = [name for name in dir(Verdicts("x")) if not name.startswith("_")]
    assert [name for name in public if f"`{name}(" not in manual] == []


def test_the_tutorials_reader(plugin):
    hook = runpy.run_path(str(TUTORIAL / "tally_marks.py"))["judge_lsm_read"]
    plugin(type("Tutorial", (), {"judge_lsm_read": staticmethod(hook)})())
    table = lsm.read(TUTORIAL / "votes.marks")
    assert table.groupby("item")["verdict"].sum().to_dict() == {"q1": 5, "q2": 1, "q3": 4, "q4": 0}
    assert table["verdict"].isna().sum() == 1 and "Read as a log of tally marks." in table.attrs["notes"]


def test_a_plain_frame_with_attrs_is_still_a_readers_answer(plugin, saved):
    class Reader:
        @lsm.hookimpl
        def judge_lsm_read(self):
            table = pd.DataFrame({"item": ["a", "b"], "verdict": ["pass", "pass"], "grade": [0.6, 0.9]})
            table.attrs = {"notes": ["A note."], "warnings": ["A doubt."], "scores": "grade"}
            return table

    plugin(Reader())
    table = lsm.read(saved({}), threshold=0.7)
    assert table["verdict"].tolist() == [0, 1]
    assert "A note." in table.attrs["notes"] and table.attrs["warnings"] == ["A doubt."]


def test_calls_labels_and_remarks_make_one_table():
    verdicts = Verdicts("Acme")
    item = Verdicts.item(None, "2 + 2?", "4", {"context": ["a", "b"]})
    for score in (0.9, 0.5, None):
        verdicts.add(item, score, model="m", settings={"temperature": 1, "max_tokens": 5}, asked="Is it right?")
    verdicts.add_label(item, None, "yes")
    verdicts.skip_scorer("exact_match")
    verdicts.skip_cached()
    verdicts.skip_output("Timed out")
    verdicts.warn("Odd: {names}.", ["b", "a"])
    table = verdicts.table()
    assert table["verdict"].tolist() == ["pass", "fail", None] and table["repeat"].tolist() == [1, 2, 3]
    shared = {"item": "2 + 2?", "contexts": "a\n\nb", "temperature": 1, "criterion": "Is it right?", "gold": "pass"}
    assert table[list(shared)].drop_duplicates().to_dict("records") == [shared] and "max_tokens" not in table
    assert all(words in sums.said(table) for words in ("exact_match", "1 cached", "Timed out", "half credit"))
    assert table.attrs["warnings"] == ["Odd: a, b."]
    pd.testing.assert_frame_equal(verdicts.table(), table)


def test_a_scores_name_says_who_gave_it():
    verdicts = Verdicts("Acme")
    for name, value in {"toxicity": 0.9, "human_toxicity": 0, "latency": 2.5}.items():
        verdicts.add_score(7, name, value)
    table = verdicts.table()
    assert table[["item", "criterion", "verdict", "gold"]].to_numpy().tolist() == [["7", "toxicity", "fail", "pass"]]
    assert "not LLM judges: latency" in sums.said(table)


@pytest.mark.parametrize(
    ("cells", "verdict"),
    [
        ([False, "False", "0", 0.0, "failed"], "fail"),
        ([True, "TRUE", "1", 1, "passed"], "pass"),
        ([None, "", "n/a", float("nan"), pd.NA], None),
    ],
)
def test_a_ruling_may_be_a_tables_cell(cells, verdict):
    verdicts = Verdicts("Acme")
    for cell in cells:
        verdicts.add("a", passed=cell)
    assert verdicts.table()["verdict"].tolist() == [verdict] * len(cells)


def test_another_word_is_no_ruling():
    with pytest.raises(ValueError, match="'pending' is neither pass nor fail"):
        Verdicts("Acme").add("a", passed="pending")


def test_a_frames_missing_score_is_a_failed_call():
    verdicts = Verdicts("Acme")
    for score in pd.array([1, None, 0], "Int64"):
        verdicts.add("a", score)
    assert verdicts.table()["verdict"].tolist() == ["pass", None, "fail"]


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet"])
@pytest.mark.parametrize("names", [("Case-Id", "Acme-Mark"), ("Номер", "Итог")])
def test_a_table_is_found_however_its_names_are_spelt(saved, suffix, names):
    path = saved([dict(zip(names, ("a", "yes"), strict=True))], suffix)
    case, mark = map(Source.column_name, names)
    (record,) = Source(path).records_with({case, mark}.issubset)
    assert (record[case], record[mark]) == ("a", "yes")
    assert Source(path).table_with(case, mark)[mark].tolist() == ["yes"]


def test_equal_outputs_under_other_contexts_are_other_items():
    verdicts = Verdicts("Acme")
    for context in ("one", "one", "two"):
        item = Verdicts.item("q", "?", "!", told_apart_by=context)
        verdicts.add(item, "pass")
    verdicts.add_label(item, None, "fail")
    table = verdicts.table()
    assert table["repeat"].tolist() == [1, 2, 1] and table["gold"].notna().tolist() == [False, False, True]


def test_two_systems_keep_their_sides():
    verdicts = Verdicts("Acme")
    verdicts.add_pair("q", ("new", "old"), ("N", "O"), "a", order="ab")
    verdicts.add_pair("q", ("old", "new"), ("O", "N"), "a", order="ab")
    rows = verdicts.table()[["system_a", "output_a", "verdict", "order", "repeat"]].to_numpy().tolist()
    assert rows == [["new", "N", "a", "ab", 1], ["new", "N", "b", "ba", 2]]
    verdicts.add("q", 1)
    with pytest.raises(RuntimeError, match="pairs"):
        verdicts.table()


@pytest.mark.parametrize(
    ("cell", "value"), [("n/a", None), (" ", None), ("0,8", 0.8), ("80 %", 0.8), ("yes", "yes"), ("%", "%"), (3, 3)]
)
def test_a_cell(cell, value):
    assert Verdicts.cell(cell) == value


def test_damage_and_emptiness_are_the_files_fault(saved):
    source = Source(saved({}))
    with pytest.raises(lsm.InputError, match=r"log\.json: .* log of Acme.* damaged"), source.as_log_of("Acme"):
        source.first_object["cases"]
    with pytest.raises(lsm.InputError, match=r"log\.json: This Acme log holds no verdicts"), source.as_log_of("Acme"):
        Verdicts("Acme").table()


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet", "json", "jsonl"])
def test_records_are_found_in_each_format(saved, suffix):
    source = Source(saved([{"acme_id": f"q{number}", "grade": "good"} for number in range(60)], suffix))
    assert source.records_with({"other"}.issubset) is None
    records = source.records_with({"acme_id"}.issubset)
    assert [record["acme_id"] for record in records] == [f"q{number}" for number in range(60)]


@pytest.mark.parametrize("suffix", ["csv", "jsonl"])
def test_our_readers_decline_a_foreign_file_by_its_top_alone(saved, suffix):
    path = saved([{"item": number, "verdict": "yes", "output": "x" * 500} for number in range(200)], suffix)
    with path.open("a") as file:
        file.write('\n{,,,,,,"a line that no parser takes')
    assert plugins().first("judge_lsm_read", source=Source(path)) is None
    with pytest.raises(lsm.InputError):
        lsm.read(path)


def partly_rated(case):
    return [sums.assessment(0.9 if case.right else 0.1), *([sums.assessment(1, "HUMAN")] if case.id <= 8 else [])]


@pytest.mark.parametrize(
    ("words", "options"),
    [
        ("half credit", {"threshold": 0.7}),
        ("People rated", {"gold": False}),
        ("People rated", {"gold_design": "random"}),
    ],
)
def test_a_remark_goes_once_its_option_is_given(saved, words, options):
    def remarks(source, **options):
        result = lsm.fit(source, "majority_vote", **options)
        return " ".join([*result.notes, *result.warnings])

    path = saved(sums.mlflow(partly_rated))
    frame = plugins().first("judge_lsm_read", source=Source(path))
    sources = [path, copy.deepcopy(frame)] if "threshold" in options else [path, lsm.read(path)]
    for source in sources:
        assert words in remarks(source) and words not in remarks(source, **options)


def test_a_remark_is_stored_as_its_text_alone(saved):
    findings = json.loads(json.dumps(lsm.fit(saved(sums.mlflow(partly_rated)), "majority_vote").to_dict()))["findings"]
    assert any("half credit" in finding["text"] for finding in findings)
    assert {tuple(finding) for finding in findings} == {("code", "severity", "text")}


def test_a_remark_that_only_mentions_an_option_stays():
    table = pd.DataFrame({"item": ["a", "b"], "verdict": [0.2, 0.9]})
    table.attrs["warnings"] = ["No `threshold=` suits these scores."]
    assert lsm.read(table, threshold=0.5).attrs["warnings"] == table.attrs["warnings"]


def test_a_column_of_scores_is_not_called_unread_once_it_is_the_scale(saved):
    rows = [{"id": n, "judge_passed": n % 2 == 0, "score": n * 37 % 100 / 100, "gold": n % 3 > 0} for n in range(40)]
    path = saved(rows, "csv")
    assert "Not read as verdicts" in sums.said(lsm.read(path))
    assert "Not read as verdicts" not in sums.said(lsm.read(path, scale="score"))


@pytest.mark.parametrize(("failed", "status"), [(2, "passed"), (18, "not enough evidence"), (30, "failed")])
def test_outputs_that_failed_count_as_unknown(tmp_path, failed, status):
    cases = [{"testIdx": n, "testCase": {"vars": {"q": f"q{n}"}}, "provider": {"id": "bot"}} for n in range(100)]
    for number, result in enumerate(cases):
        graded = {"pass": True, "score": 1, "assertion": {"type": "llm-rubric", "value": "Is kind"}}
        done = {"response": {"output": f"a{number}"}, "gradingResult": {"componentResults": [graded]}}
        result |= {"error": "Timed out", "failureReason": 2} if number < failed else done
        result |= {"vars": result["testCase"]["vars"], "prompt": {"raw": "Hi", "label": "Hi"}, "success": True}
    (tmp_path / "run.json").write_text(json.dumps({"evalId": "e", "results": {"version": 3, "results": cases}}))
    table = lsm.read(tmp_path / "run.json")
    assert "Read as a log of promptfoo." in table.attrs["notes"] and set(table["outputs_lost"]) == {failed / 100}
    assert lsm.gate(tmp_path / "run.json", pass_rate_above=0.85, allow_uncorrected=True).status == status
