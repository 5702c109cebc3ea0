"""From an ordinary log to a gate, by pasting each command that the last one printed."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from simulated import filled_in, one_verdict, several_criteria

import llm_judge_lsm as lsm
from llm_judge_lsm.cli import main


@pytest.fixture
def paste(cli, capsys):
    """Runs a command line, and returns what it printed and the command that it ends with."""

    def run(line):
        assert main(shlex.split(line)[1:]) == 0
        *lines, command = capsys.readouterr().out.splitlines()
        prose = [line for line in lines if not line.startswith("  judge-lsm ")]  # a command is never wrapped
        assert max(map(len, prose)) <= 100 and command.startswith("  judge-lsm ")
        return "\n".join(lines), command

    return run


def label(paste, command, answer):
    """Draws the sheet, fills it in, and fits again."""
    words, (printed, command) = shlex.split(command), paste(command)
    path = words[words.index("--sample") + 1]
    assert f'Fill in the "gold" column of {path}' in printed
    answer(pd.read_csv(path, dtype=str)).to_csv(path, index=False)
    return paste(command)


def test_the_whole_way(paste, cli):
    log, truth = one_verdict()
    log.assign(verdict=log["verdict"].map({"pass": 9, "fail": 2})).set_axis(["row id", "grade"], axis=1).to_csv(
        "my log.csv", index=False
    )
    printed, command = paste(
        "judge-lsm fit 'my log.csv' --column 'item=row id' --column verdict=grade --threshold 7 --missing=-1"
    )
    assert printed.startswith(f"Pass rate: {lsm.fit(log).raw}, UNCORRECTED") and "is unknown" in printed
    printed, command = label(paste, command, lambda sheet: filled_in(sheet, truth))
    assert "corrected with 30 labels" in printed and "It wrongly passes" in printed
    printed, command = label(paste, command, lambda sheet: filled_in(sheet, truth))
    assert "corrected with 100 labels" in printed and command.endswith("--save calibration.lsm --no-text")
    assert cli(*shlex.split(command)[1:])[0] == 0 and lsm.load("calibration.lsm").method == "robust"


def test_several_criteria_the_whole_way(paste, cli):
    log, truth = several_criteria(safety=0.5, **{"tone, " * 12 + "of voice": 0.9})
    log.to_csv("run.csv", index=False)
    printed, command = paste("judge-lsm fit run.csv")
    assert printed.count("uncorrected") == 2
    printed, command = label(paste, command, lambda sheet: filled_in(sheet, truth))
    assert printed.count("30 labels") == 2
    assert cli(*shlex.split(command)[1:])[0] == 0
    assert "All 2 criteria" in Path("report.html").read_text()
    answer = json.loads(cli("fit", "run.csv", "--json", "--labels", "labels.csv")[1])
    assert [criterion["verdicts"]["total"] for criterion in answer["criteria"]] == [200, 200]
    assert pd.read_csv("labels.csv")["criterion"].value_counts().tolist() == [200, 200]
    assert cli("fit", "run.csv", "--save", "run.lsm")[0] == 2


def test_a_sheet_that_is_still_empty_is_the_next_step(paste):
    one_verdict()[0].to_csv("run.csv", index=False)
    command = paste("judge-lsm fit run.csv --method base --sample sheet.csv")[1]
    assert command.split() == ["judge-lsm", "fit", "run.csv", "--method", "base", "--gold", "sheet.csv"]
    printed, command = paste("judge-lsm fit run.csv --gold sheet.csv")
    assert "holds no gold labels yet" in printed and command.endswith("fit run.csv --gold sheet.csv")


@pytest.mark.parametrize("start", ["today.csv --calibration old.lsm", "today.lsm"])
def test_after_drift_new_labels_take_the_calibrations_place(paste, start):
    old, new = lsm.simulate(labelled=200), lsm.simulate(fpr=[0.6, 0.1, 0.1], seed=1).drop(columns="gold")
    lsm.fit(old.assign(verdict=2 + 3 * old["verdict"], gold=2 + 3 * old["gold"]), threshold=4).save("old.lsm")
    new.assign(verdict=2 + 3 * new["verdict"]).to_csv("today.csv", index=False)
    lsm.load("old.lsm").apply("today.csv").save("today.lsm")
    printed, command = paste(f"judge-lsm fit {start}")
    assert "no longer fit" in printed
    printed, _ = label(paste, command, lambda sheet: sheet.assign(gold=sheet["truth"].map({"0": "fail", "1": "pass"})))
    assert "corrected with 30 labels" in printed


@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("harnesses/inspect_one_verdict.json", [(12, 9, 0)]),
        ("harnesses/deepeval_seven_metrics.json", [(12, 9, 0)] * 7),
        ("tables/03_production.csv", [(400, 332, 0)]),
    ],
)
def test_logs_shaped_like_real_ones(shared, paste, cli, name, counts):
    path = shared / "cases" / name
    answer = json.loads(cli("fit", path, "--json")[1])
    assert [tuple(criterion["verdicts"].values()) for criterion in answer.get("criteria", [answer])] == counts
    command = paste(f"judge-lsm fit {shlex.quote(str(path))}")[1]
    printed, _ = label(paste, command, lambda sheet: sheet.assign(gold=np.resize(["pass"] * 4 + ["fail"], len(sheet))))
    assert "uncorrected" not in printed.lower() and len(re.findall(r"\b(12|30) labels", printed)) == len(counts)


@pytest.mark.parametrize("start", [".", "a.csv b.csv"])
def test_the_way_from_a_folder_or_from_several_files(paste, cli, start):
    log, truth = one_verdict()
    log[:200].to_csv("a.csv", index=False)
    log[200:].to_csv("b.csv", index=False)
    command = paste(f"judge-lsm fit {start}")[1]
    while "--sample" in command:
        printed, command = label(paste, command, lambda sheet: filled_in(sheet, truth))
    assert "corrected with 100 labels" in printed and cli(*shlex.split(command)[1:])[0] == 0


def test_ignored_gold_is_the_next_step_and_no_gate_is_offered_that_cannot_run(paste, cli):
    log, truth = several_criteria(tone=0.9, recall=0.5)
    filled_in(log.assign(verdict=log["verdict"].where(log["criterion"] == "tone")), truth).to_csv(
        "run.csv", index=False
    )
    printed, command = paste(paste("judge-lsm fit run.csv --no-gold")[1])
    assert "200 labels" in printed and cli(*shlex.split(command)[1:])[0] == 0


@pytest.mark.parametrize("earlier", ["--no-gold", "--gold sheet.csv"])
def test_a_saved_result_is_not_sent_round_in_a_circle(paste, earlier):
    log, truth = one_verdict()
    (log.assign(gold=truth.to_numpy()) if "--no-gold" in earlier else log).to_csv("run.csv", index=False)
    if earlier.startswith("--gold"):
        paste("judge-lsm fit run.csv --sample sheet.csv")
    paste(f"judge-lsm fit run.csv {earlier} --save run.lsm")
    printed, _ = label(paste, paste("judge-lsm fit run.lsm")[1], lambda sheet: filled_in(sheet, truth))
    assert "corrected with 30 labels" in printed
