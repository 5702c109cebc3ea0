import json
import zipfile

import pandas as pd
import pytest

import llm_judge_lsm as lsm


def test_a_gold_items_p_is_its_label(result):
    labelled = result.labels.dropna(subset="gold")
    assert len(labelled) == 60
    assert (labelled["p"] == labelled["gold"]).all()


def test_the_share_among_these_items_is_surer_than_the_populations(result):
    population, sample = result.prevalence, result.sample_prevalence
    assert sample.high - sample.low < population.high - population.low


def test_a_saved_result_comes_back_whole(result, tmp_path):
    result.save(tmp_path / "run.lsm")
    loaded = lsm.load(tmp_path / "run.lsm")
    assert (loaded.to_dict(), str(loaded)) == (result.to_dict(), str(result))
    pd.testing.assert_frame_equal(loaded.labels, result.labels)


def test_a_truncated_or_newer_file_is_named(result, tmp_path):
    result.save(path := tmp_path / "run.lsm")
    path.write_bytes(path.read_bytes()[:-500])
    with pytest.raises(lsm.InputError, match="cut short"):
        lsm.load(path)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("result.json", '{"version": 99}')
    with pytest.raises(lsm.InputError, match="newer llm-judge-lsm"):
        lsm.load(path)


def test_a_failed_save_leaves_the_old_file(result, tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "run.lsm").write_text("old")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(lsm.Error, match="No space"):
        result.save(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_the_fit_command_prints_json_and_writes_its_files(cli, verdicts, result):
    verdicts.to_csv("run.csv", index=False)
    code, printed = cli("fit", "run.csv", "--json", "--labels", "labels.csv", "--save", "run.lsm")
    answer = json.loads(printed)
    assert code == 0
    assert answer["prevalence"]["value"] == result.prevalence.value == lsm.load("run.lsm").prevalence.value
    assert len(answer["judges"]) == 3
    assert pd.read_csv("labels.csv")["p"].tolist() == pytest.approx(result.labels["p"].tolist())


def test_bad_input_exits_with_2_and_names_the_flag(cli, verdicts):
    verdicts.rename(columns={"verdict": "grade"}).to_csv("run.csv", index=False)
    code, printed = cli("fit", "run.csv")
    assert (code, "--column verdict=NAME" in printed) == (2, True)
    assert cli("fit", "run.csv", "--column", "verdict=grade", "--no-gold")[0] == 0
    assert "overwrite" in cli("fit", "run.csv", "--labels", "run.csv")[1]


def test_the_demo(cli):
    code, printed = cli("demo")
    assert (code, "false positives" in printed) == (0, True)
