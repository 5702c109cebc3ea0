"""The plugin inside a real pytest, which finds it by its entry point."""

import os
import subprocess
import sys
from importlib.metadata import entry_points

import pytest
from lives import run, sheet_of, shown

import llm_judge_lsm as lsm

EVALS = """
import pytest

@pytest.mark.parametrize("number", range(100))
def test_answer(record_verdict, number):
    if number < {crashes}:
        pytest.xfail("no answer")
    record_verdict(number % 10 > 0, input=f"What is {{number}}?", output=f"It is {{number}}.")

def test_other():
    pass
"""


def pytest_in(folder, source, *flags):
    (folder / "test_evals.py").write_text(source)
    ours = {entry.name: entry.value for entry in entry_points(group="pytest11")}
    line = [sys.executable, "-m", "pytest", "-q", "-p", ours["judge_lsm"], "-p", ours["xdist"], *flags]
    env = os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}  # other packages' plugins take seconds
    done = subprocess.run(line, cwd=folder, env=env, capture_output=True, text=True)
    return done.returncode, done.stdout + done.stderr


def test_it_does_nothing_until_it_is_used(tmp_path):
    source = """
import sys
def test_plain():
    ours = {name for name in sys.modules if name.startswith(("llm_judge_lsm", "pandas", "numpy"))}
    assert ours == {"llm_judge_lsm", "llm_judge_lsm.pytest_plugin"}
"""
    code, printed = pytest_in(tmp_path, source)
    assert code == 0 and "judge-lsm" not in printed
    assert pytest_in(tmp_path, source, "--judge-lsm=--pass-rate-above 0.5")[0] == 1


@pytest.mark.slow
def test_the_summary_ends_with_the_rate_and_its_gate(tmp_path):
    log = run(1, 0.7)
    lsm.fit(shown(log), gold=sheet_of(log, 200)).save(tmp_path / "calibration.lsm", text=False)
    (tmp_path / "pyproject.toml").write_text('[tool.judge-lsm]\ncalibration = "calibration.lsm"\npass-rate-above = 0.7')
    evals = EVALS.format(crashes=0)
    code, printed = pytest_in(tmp_path, evals, "--judge-lsm-log=log.csv")
    rate = f": {lsm.fit(tmp_path / 'log.csv', calibration=tmp_path / 'calibration.lsm').prevalence}, corrected"
    assert code == 0 and rate in printed and "Gate: passed" in printed

    code, printed = pytest_in(tmp_path, evals, "-n", "2", "--judge-lsm=--pass-rate-above 0.999")
    assert code == 1 and rate in printed and "Gate: failed" in printed and "101 passed" in printed
    code, printed = pytest_in(tmp_path, EVALS.format(crashes=30))
    assert code == 1 and "30.0% have none" in " ".join(printed.split())
    code, printed = pytest_in(tmp_path, evals, "--judge-lsm-log=log.csv", "--judge-lsm=--baseline log.csv --max-drop 0")
    assert code == 1 and "would overwrite" in printed
    (tmp_path / "labels.csv").write_text(labels := "item,gold\na,pass\n")
    code, printed = pytest_in(tmp_path, evals, "--judge-lsm-log=labels.csv")
    assert code == 1 and "holds gold" in printed and (tmp_path / "labels.csv").read_text() == labels
    code, printed = pytest_in(tmp_path, evals, "--judge-lsm=--pass-rate-abov 0.5")
    assert code == 1 and "--pass-rate-abov" in printed and "Traceback" not in printed
