"""The command's flags, files and exit codes."""

import json

import pandas as pd
import pytest

import llm_judge_lsm as lsm


def test_the_fit_command_prints_json_and_writes_its_files(cli, verdicts, result):
    verdicts.to_csv("run.csv", index=False)
    code, printed = cli("fit", "run.csv", "--json", "--labels", "labels.csv", "--save", "run.lsm")
    answer = json.loads(printed)
    assert code == 0
    assert answer["prevalence"]["value"] == result.prevalence.value == lsm.load("run.lsm").prevalence.value
    assert len(answer["judges"]) == 3
    assert pd.read_csv("labels.csv")["p"].tolist() == pytest.approx(result.labels["p"].tolist())


def test_bad_input_exits_with_2_and_names_the_flag(cli, verdicts):
    verdicts.rename(columns={"verdict": "logprob"}).drop(columns="gold").to_csv("run.csv", index=False)
    code, printed = cli("fit", "run.csv")
    assert (code, "--column verdict=logprob" in printed) == (2, True)
    assert cli("fit", "run.csv", "--column", "verdict=logprob", "--no-gold")[0] == 0
    assert "overwrite" in cli("fit", "run.csv", "--labels", "run.csv")[1]


def test_the_demo(cli):
    code, printed = cli("demo", "--files", "tour")
    corrected = lsm.fit("tour/log.csv", gold="tour/labels.csv")
    assert (code, f"With 30 labels Pass rate: {corrected.prevalence}. It wrongly passes" in printed) == (0, True)
    assert cli("demo", "--files", "tour")[0] == 2
