"""Saving a result, and opening it again."""

import zipfile

import pandas as pd
import pytest

import llm_judge_lsm as lsm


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


def test_findings_keep_their_codes(verdicts, tmp_path):
    result = lsm.fit(verdicts.assign(gold=verdicts["gold"].where(verdicts["gold"] == 1)))
    result.save(tmp_path / "run.lsm")
    findings = lsm.load(tmp_path / "run.lsm").findings
    assert findings == result.findings
    assert ("one_sided_gold", "warning") in {(finding.code, finding.severity) for finding in findings}
