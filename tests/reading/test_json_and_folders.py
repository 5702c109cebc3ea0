"""JSON as scripts save it, and folders as they are left: no record is lost without a word."""

import json

import pytest
from tables import ID, KIND, TRUTH, counts, said, save, table, words

import llm_judge_lsm as lsm
from llm_judge_lsm.reading.files.content import Content
from llm_judge_lsm.reading.files.records import json_table

VERDICTS, GOLD = words(KIND), words(TRUTH)
COLUMNS = {"verdict": VERDICTS, "gold": GOLD}
RECORDS = [{"id": name, "verdict": verdict} for name, verdict in zip(ID, VERDICTS, strict=True)]
BY_ID = {record["id"]: {"verdict": record["verdict"]} for record in RECORDS}
ALL = {"verdicts": 40, "items": 40, "positive": 35}

WHOLE = {
    "one list beside a value": {"verdicts": VERDICTS, "note": "first try"},
    "beside a summary": {"summary": {"accuracy": 0.9, "n": 40}, "results": RECORDS},
    "deep": {"run": {"evaluation": {"details": RECORDS}}, "name": "first try"},
    "beside a longer list": {"log": [{"event": "call"}] * 50, "results": RECORDS},
    "beside its own failures": {"results": RECORDS, "failures": [row for row in RECORDS if row["verdict"] == "fail"]},
    "by id, beside a list": {"errors": [{"message": "slow"}], "results": BY_ID},
    "by id, beside a summary": {"metadata": {"seed": 1}, **BY_ID, "accuracy": 0.9},
    "verdicts by id": {"name": "first try", "results": dict(zip(ID, VERDICTS, strict=True))},
    "in batches": [RECORDS[:30], RECORDS[30:]],
    "a last line of totals": "\n".join(map(json.dumps, [*RECORDS, {"accuracy": 0.9}])),
    "pretty objects": "".join(json.dumps(record | {"cost": float("nan")}, indent=2) for record in RECORDS),
    "objects and commas": "".join(json.dumps(record, indent=2) + ",\n" for record in RECORDS),
    "two lists in a row": json.dumps(RECORDS[:9]) + json.dumps(RECORDS[9:]),
}


def saved(document, folder):
    return save(document if isinstance(document, str) else json.dumps(document), folder, "run.json")


@pytest.mark.parametrize("way", WHOLE)
def test_every_record_is_read(tmp_path, way):
    path = saved(WHOLE[way], tmp_path)
    assert counts(path) == ALL and not lsm.read(path).attrs["warnings"]


@pytest.mark.parametrize(
    "document",
    [
        COLUMNS | {"note": "first try", "accuracy": 0.9, "tags": ["a", "b"]},
        {"name": "first try", "data": COLUMNS | {"n": 40}},
        {"gold": GOLD, "judge": {"verdict": VERDICTS}},
        {"results": RECORDS, "gold": GOLD},
    ],
)
def test_parallel_lists_are_columns(tmp_path, document):
    assert counts(saved(document, tmp_path)) == ALL | {"gold": 40}


def test_a_list_beside_an_id_holds_that_items_votes(tmp_path):
    assert counts(saved({"id": "q1", "verdicts": VERDICTS[:5]}, tmp_path))["items"] == 1
    assert counts(saved({name: {"verdicts": VERDICTS[:3]} for name in ID}, tmp_path))["items"] == 40


@pytest.mark.parametrize(
    "document",
    [
        {"old": RECORDS, "new": [RECORDS[0] | {"error": "slow"}, *RECORDS[1:]]},
        {"models": {"old": {"id": ID, "verdict": VERDICTS}, "new": {"id": ID, "verdict": GOLD}}, "seed": 1},
        {"dev": COLUMNS, "test": COLUMNS},
    ],
)
def test_like_tables_are_all_read_under_their_keys(tmp_path, document):
    assert json_table(Content(saved(document, tmp_path)))["key"].value_counts().tolist() == [40, 40]


def test_lists_of_records_by_id_keep_their_ids(tmp_path):
    by_file = {f"{name}.txt": [{"judge": "a", "verdict": "pass"}, {"judge": "b", "verdict": "fail"}] for name in ID}
    assert json_table(Content(saved({"results": by_file}, tmp_path)))["key"].unique().tolist() == list(by_file)


def test_an_id_without_a_record_is_a_missing_verdict(tmp_path):
    assert counts(saved(BY_ID | {"q40": None}, tmp_path))["missing"] == 1


@pytest.mark.parametrize(
    "document",
    [
        {"results": RECORDS, "second": [{"id": name, "tone_score": 4} for name in ID[:9]]},
        COLUMNS | {"second_verdict": VERDICTS[:30]},
        {"first": VERDICTS, "second": VERDICTS[:30]},
    ],
)
def test_other_verdicts_that_are_left_out_are_named(tmp_path, document):
    (warning,) = lsm.read(saved(document, tmp_path)).attrs["warnings"]
    assert 'left out "second' in warning


def test_a_folder_is_read_in_any_letter_case_and_tells_what_it_passed_over(tmp_path):
    save(table(id=ID[:20], verdict=VERDICTS[:20]), tmp_path, "a.csv")
    save(table(id=ID[20:], verdict=VERDICTS[20:]), tmp_path, "B.CSV")
    assert counts(tmp_path) == ALL and "did not read" not in said(tmp_path)
    for name in ("notes.txt", "_old.csv", ".DS_Store", "c.xls"):
        save("x", tmp_path, name)
    (tmp_path / "more").mkdir()
    assert 'did not read "_old.csv", "more" and "notes.txt"' in said(tmp_path)
    assert any('"c.xls"' in warning for warning in lsm.read(tmp_path).attrs["warnings"])


@pytest.mark.parametrize(("name", "is_in_doubt"), [("config.json", False), ("second.json", True)])
def test_a_file_without_verdicts_stops_no_folder(tmp_path, name, is_in_doubt):
    (tmp_path / "results.json").write_text(json.dumps(RECORDS))
    (tmp_path / name).write_text(json.dumps({"model": "tiny", "temperature": 0}))
    read = lsm.read(tmp_path)
    assert len(read) == len(RECORDS)
    assert name.removesuffix(".json") in " ".join(read.attrs["warnings" if is_in_doubt else "notes"])
    with pytest.raises(lsm.Error, match='no "verdict" column'):
        lsm.read([tmp_path / "results.json", tmp_path / name])
