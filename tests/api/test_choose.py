import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from blind_spots import PROMPT, RULES, World

import llm_judge_lsm as lsm

JUDGES = {"cheap": (0.45, 0.01, 0.0001), "middling": (0.2, 0.2, 0.001), "dear": (0.05, 0.05, 0.01)}  # FPR, FNR, cost


def panel(seed, labels=100, size=1000, rate=0.3):
    rng = np.random.default_rng(seed)
    truth = rng.random(size) < rate
    gold = pd.Series(np.where(truth, "pass", "fail")).where(rng.permutation(size) < labels)
    parts = []
    for name, (fpr, fnr, cost) in JUDGES.items():
        says = np.where(np.where(truth, rng.random(size) > fnr, rng.random(size) < fpr), "pass", "fail")
        parts.append(pd.DataFrame({"item": range(size), "judge": name, "verdict": says, "cost": cost, "gold": gold}))
    return pd.concat(parts, ignore_index=True), truth


def true_error(choice, seed):
    verdicts, truth = panel(1000 + seed, labels=0, size=20_000)
    said = choice.replay(verdicts)["verdict"].to_numpy()
    return (said[~truth].mean() + 1 - said[truth].mean()) / 2


def test_a_cheap_judge_that_seldom_fails_wrongly_spares_the_dear_one():
    choice = lsm.choose(panel(0, labels=300)[0], like="dear", within=0.02)
    assert (choice.way, choice.judges) == ("check passes", ("cheap", "dear"))
    assert true_error(choice, 0) < 0.05 + 0.02
    assert choice.ways.query("chosen")["cost"].item() < 0.007
    assert "to check its passes" in repr(choice)


def test_replay_asks_only_whom_it_must():
    verdicts = panel(0, labels=300)[0]
    replayed = lsm.choose(verdicts, like="dear", within=0.02).replay(verdicts)
    said = verdicts.pivot(index="item", columns="judge", values="verdict") == "pass"
    assert replayed["verdict"].tolist() == (said["cheap"] & said["dear"]).astype(int).tolist()
    assert replayed["asked"].map(len).tolist() == (1 + said["cheap"]).tolist()


def test_the_cost_of_a_mistake_changes_the_choice():
    verdicts = panel(1)[0]
    careful, generous = (lsm.choose(verdicts, cost_ratio=ratio) for ratio in (20, 0.01))
    assert careful.way == "check passes"
    assert generous.way == "check fails"


@pytest.mark.slow
def test_the_stated_error_holds():
    choices = [lsm.choose(panel(seed, labels=30)[0]) for seed in range(40)]
    assert (
        np.mean([each.error.low <= true_error(each, seed) <= each.error.high for seed, each in enumerate(choices)])
        >= 0.8
    )


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--like", "nobody"], "cheap"),
        (["--like", "dear", "--max-error", 0.1], "Give one of the two"),
        (["--max-error", 0.0001], "No way seems to err as little"),
        (["--out", "judge.toml"], "Fill those in"),
    ],
)
def test_what_cannot_be_done_is_said(cli, flags, words):
    panel(0, size=200)[0].to_csv("log.csv", index=False)
    assert words in cli("choose", "log.csv", *flags)[1]


def test_no_file_is_written_while_a_yes_may_be_to_a_fault(tmp_path):
    verdicts = panel(0, size=200)[0].replace({"pass": "yes", "fail": "no"})
    with pytest.raises(lsm.InputError, match="must know what passes"):
        lsm.choose(verdicts.assign(criterion="hallucination")).save(tmp_path / "judge.toml")
    assert not (tmp_path / "judge.toml").exists()
    with pytest.warns(lsm.JudgeWarning, match='"yes" passes'):
        lsm.choose(verdicts).save(tmp_path / "judge.toml")


def test_the_cheapest_needs_costs():
    with pytest.raises(lsm.InputError, match='Add a "cost" column'):
        lsm.choose(panel(0, size=200)[0].drop(columns="cost"), goal="cheapest")


@pytest.mark.slow
def test_its_file_grades_as_the_replay_does(server, cli):
    world = World(size=150)
    log = world.log(server, "log.jsonl", {flaw: f"{rule}\n{PROMPT}" for flaw, rule in RULES.items()})
    world.labels(80).to_csv("gold.csv", index=False)
    assert cli("choose", log, "--gold", "gold.csv", "--out", "judge.toml", "--chart", "ways.svg")[0] == 0

    assert "chosen" in Path("ways.svg").read_text()
    stored = Path("judge.toml").read_text()
    assert tomllib.loads(stored)["way"] == "check passes"
    assert "Reply 1" not in stored
    assert "sk-test" not in stored
    replayed, judge = lsm.choose(log, gold="gold.csv").replay(log), lsm.load_judge("judge.toml")
    for row in world.items.head(20).itertuples():
        grade = judge(input=row.input, output=row.output)
        assert (grade.passed, len(grade.asked)) == (replayed["verdict"][row.item], len(replayed["asked"][row.item]))
        assert (grade.p > 0.5) == grade.passed
