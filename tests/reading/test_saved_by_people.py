"""Files as people save them give the clean file's result, or a message that names the cause."""

import gzip

import pandas as pd
import pytest

import llm_judge_lsm as lsm
from llm_judge_lsm.collecting.questions import read_items
from llm_judge_lsm.core import limits

CLEAN = 'item,verdict,difficulty,gold,output\n007,yes,1.5,yes,"café\nau lait"\n7,no,2,,b\nNA,yes,3,,c\nNone,no,1,no,d\n'
SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "code page": CLEAN.encode("cp1252"),
    "semicolons": CLEAN.replace(",", ";").replace("1.5", "1,5").encode(),
    "Windows": CLEAN.replace("\n", "\r\n").encode(),
    "old Mac": CLEAN.replace("\n", "\r").encode(),
    "title": f"My verdicts, of Monday\n\n{CLEAN}".encode(),
    "empty rows": CLEAN.replace("\nNA", "\n,,,,\n\nNA").encode(),
    "case and spaces": CLEAN.replace("item,verdict", " Item ,VERDICT ").replace(",yes,", ", YES ,").encode(),
}


@pytest.fixture
def saved(tmp_path):
    def save(content, name="file.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return save


@pytest.mark.parametrize("way", SAVED)
def test_verdicts_gold_and_items(saved, way):
    clean, path = lsm.read(saved(CLEAN, "clean.csv")), saved(SAVED[way])
    assert clean["item"].tolist() == ["007", "7", "NA", "None"]
    pd.testing.assert_frame_equal(lsm.read(path), clean)
    pd.testing.assert_series_equal(lsm.read(clean.drop(columns="gold"), gold=path)["gold"], clean["gold"])
    first = read_items(path, [], {}, None)[0][0]
    assert (first.name, first.columns["output"]) == ("007", "café\nau lait")


def test_a_number_in_a_workbook_matches_its_text_in_a_log(saved, tmp_path):
    pd.DataFrame({"item": [7], "gold": [True]}).to_excel(gold := tmp_path / "gold.xlsx", index=False)
    assert lsm.read(saved(CLEAN), gold=gold)["gold"].fillna(-1).tolist() == [1, 1, -1, 0]


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (CLEAN, {"gold": {"8": "yes"}}, "matches no item"),
        (CLEAN, {"gold": {"007": "no"}}, "Conflicting gold"),
        (CLEAN + "8,yse,1,,e\n", {"positive": "yes"}, '"yse".* row 6'),
        ("item,verdict,size\na,1,1\na,0,2\nb,1,1\n", {"covariates": "size"}, "varies within 1 item"),
        ("", {}, "empty"),
        ("item,verdict\n", {}, "empty"),
        ("item,verdict,judge\n" + "".join(f"a,1,j{number}\n" for number in range(501)), {}, "limit is 500"),
        ('{"item": "a", "verdict": 1, "x": ' + "[" * 5000 + "]" * 5000 + "}", {}, "nested more than"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_the_message_names_the_cause(saved, content, options, cause):
    with pytest.raises(lsm.InputError, match=cause):
        lsm.fit(saved(content), **options)


def test_the_same_run_twice(saved):
    with pytest.raises(lsm.InputError, match="same run is given twice"):
        lsm.read([saved(CLEAN), saved(SAVED["UTF-16"], "copy.csv")])


@pytest.mark.parametrize(("limit", "cause"), [("FILE_BYTES", "holds more than"), ("LINE_BYTES", "line 7 is longer")])
def test_input_past_a_limit_is_refused(saved, monkeypatch, limit, cause):
    monkeypatch.setattr(limits, limit, 2**20)
    with pytest.raises(lsm.InputError, match=cause):
        lsm.read(saved(gzip.compress(CLEAN.encode() + b"x" * 2**22)))


@pytest.mark.parametrize("name", ["sheet.csv", "sheet.xlsx"])
def test_exported_formulas_stay_text_and_read_back(cli, name):
    table = lsm.simulate(items=40).assign(item=lambda table: "=" + table["item"], output="@SUM(1)")
    table.to_parquet("run.parquet")
    cli("fit", "run.parquet", "--sample", name)
    sheet = pd.read_csv(name) if name.endswith("csv") else pd.read_excel(name)
    assert set(sheet["output"]) == {"'@SUM(1)" if name.endswith("csv") else "@SUM(1)"}
    assert lsm.fit(table, gold=sheet.assign(gold="yes")).labels["gold"].count() == 30
