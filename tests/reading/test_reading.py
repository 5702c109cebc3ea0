import gzip

import numpy as np
import pandas as pd
import pytest

import llm_judge_lsm as lsm

LONG = pd.DataFrame({"item": list("aaabbb"), "verdict": ["yes", "no", "yes", "no", None, "no"]})
CODED = [("a", 0), ("a", 1), ("a", 1), ("b", -1), ("b", 0), ("b", 0)]
WRITERS = {
    "csv": lambda path: LONG.to_csv(path, index=False),
    "tsv": lambda path: LONG.to_csv(path, index=False, sep="\t"),
    "json": lambda path: LONG.to_json(path, orient="records"),
    "columns.json": lambda path: LONG.to_json(path),
    "jsonl": lambda path: LONG.to_json(path, orient="records", lines=True),
    "parquet": lambda path: LONG.to_parquet(path),
    "xlsx": lambda path: LONG.to_excel(path, index=False),
}


def coded(table):
    return sorted(zip(table["item"], table["verdict"].fillna(-1), strict=True))


@pytest.mark.parametrize("zipped", [False, True])
@pytest.mark.parametrize("suffix", WRITERS)
def test_every_format(tmp_path, suffix, zipped):
    WRITERS[suffix](path := tmp_path / f"run.{suffix}")
    if zipped:
        path.write_bytes(gzip.compress(path.read_bytes()))
    assert coded(lsm.read(path)) == CODED


def test_wide_counted_and_mapped_layouts():
    wide = pd.DataFrame({"id": ["a", "b"], "run_1": ["yes", "no"], "run_2": ["no", None], "run_3": ["yes", "no"]})
    assert coded(lsm.read(wide)) == CODED
    named = wide.set_axis(["key", "x", "y", "z"], axis="columns")
    assert coded(lsm.read(named, columns={"item": "key", "verdict": ["x", "y", "z"]})) == CODED
    counted = pd.DataFrame({"item": ["a", "b"], "k": [2, 0], "n": [3, 2]})
    assert coded(lsm.read(counted)) == [row for row in CODED if row[1] >= 0]


@pytest.mark.parametrize("pair", [("PASS ", "fail"), (True, False), (1, 0), ("Correct", "incorrect"), ("1.0", "0")])
def test_usual_spellings(pair):
    assert coded(lsm.read(LONG.assign(verdict=LONG["verdict"].map({"yes": pair[0], "no": pair[1]})))) == CODED


def test_other_pairs_and_scores():
    words = LONG.assign(verdict=LONG["verdict"].map({"yes": "toxic", "no": "safe"}))
    assert coded(lsm.read(words, positive="Toxic")) == CODED
    assert lsm.fit(lsm.read(words, positive="toxic"), "majority_vote").positive == "toxic"
    assert lsm.fit(words, "majority_vote").positive == "safe"
    scores = lsm.read(LONG.assign(verdict=[4, 3, 5, 1, None, 2], gold=[4, 4, 4, 3, 3, 3]), threshold=4)
    assert (coded(scores), scores["gold"].tolist()) == (CODED, [1, 1, 1, 0, 0, 0])


def test_gold_as_a_table_or_ignored():
    assert lsm.read(LONG, gold=pd.DataFrame({"item": ["b"], "label": ["no"]}))["gold"].count() == 3
    assert "gold" not in lsm.read(LONG.assign(gold="yes"), gold=False)


def test_gold_meets_a_frames_integer_ids():
    table = pd.DataFrame({"item": [7, 8], "verdict": "yes"})
    assert lsm.read(table.assign(gold=["no", "yes"]))["gold"].tolist() == [0, 1]
    assert lsm.read(table, gold={8: "no", 7: "yes"})["gold"].tolist() == [1, 0]


def test_uneven_repeats_skipped_items_and_missing_verdicts(verdicts):
    table = verdicts.sample(frac=0.5, random_state=0)
    failed = (table["prompt"] == "hasty") & (table["repeat"] == 0)
    result = lsm.fit(table.assign(verdict=table["verdict"].mask(failed)))
    assert result.judges["missing"].to_dict() == {"m / careful": 0, "m / hasty": failed.sum(), "m / plain": 0}
    assert result.labels["n"].sum() == len(table) - failed.sum()
    assert np.isfinite(result.labels["p"]).all()


def test_reading_leaves_the_frame_alone():
    before = LONG.copy()
    lsm.read(LONG, gold={"a": "yes"})
    pd.testing.assert_frame_equal(LONG, before)


def test_criteria_are_fitted_apart_unless_pooled(verdicts):
    table = verdicts.rename(columns={"prompt": "criterion"})
    with pytest.raises(lsm.InputError, match="same_question"):
        lsm.fit(table)
    assert len(lsm.fit(table, criterion="plain").judges) == 1
    assert len(lsm.fit(table, same_question=True).compare(by="prompt")) == 3


def test_a_column_that_is_plainly_meant_for_a_role_gets_it():
    table = pd.DataFrame({"item": list("aabb"), "verdict": 1, "grader": list("xyxy"), "Ground Truth": [1, 1, 0, 0]})
    read = lsm.read(table)
    assert (read["judge"].tolist(), read["gold"].tolist()) == (list("xyxy"), [1, 1, 0, 0])
    assert 'gold = "Ground Truth"; judge = "grader"' in read.attrs["notes"][0]
