import json
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from lives import filled, nights, run, sheet_of, shown, versions
from windows import Window, charts_in

import llm_judge_lsm as lsm
from llm_judge_lsm.models.alarms import Sums, Watch

FALLING = nights(1, [0.85] * 6 + [0.65] * 5)


def unlabelled(logs):
    return {name: shown(log) for name, log in logs.items()}


def alarms(history):
    return list(history.runs.index[history.runs["alarm"]])


def written(logs, folder="runs"):
    Path(folder).mkdir()
    for name, log in unlabelled(logs).items():
        log.to_csv(f"{folder}/{name}.csv", index=False)


def first_alarm(rng, rates):
    watch, cases = Watch(), np.arange(400)
    for night, rate in enumerate(rates):
        verdicts = rng.random(400) < 0.2 + 0.7 * rate
        if (step := watch.step_at(Sums(cases, 1.0 * verdicts, np.ones(400)))) and step.size < 0:
            return night
    return None


@pytest.mark.slow
def test_alarms_are_rare_and_quick():
    rng = np.random.default_rng(0)
    assert np.mean([first_alarm(rng, [0.85] * 30) is not None for _ in range(600)]) <= 0.05
    for good in (6, 40):
        found = [first_alarm(rng, [0.85] * good + [0.75] * 2) for _ in range(400)]
        assert np.mean([night is not None and night >= good for night in found]) >= 0.78


def test_a_fall_is_placed_and_sized_and_later_runs_change_no_alarm():
    gold = sheet_of(FALLING["night-1"], 150)
    history = lsm.track(unlabelled(FALLING), gold=gold)
    assert alarms(history) == ["night-7"] and 'fell on "night-7"' in history.alarms[0]
    size = history.to_dict()["events"][0]["size"]
    assert size["low"] < -0.2 < size["high"] and history.runs["corrected"].all()
    truth = [(log["should"] == "pass").mean() for log in FALLING.values()]
    assert history.runs["value"].tolist() == pytest.approx(truth, abs=0.08)
    earlier = lsm.track(unlabelled(dict(list(FALLING.items())[:7])), gold=gold)
    pd.testing.assert_frame_equal(earlier.runs, history.runs.head(7))


@pytest.mark.parametrize("column", ["judge", "judge_model", "model", None])
def test_a_new_judge_is_marked_and_is_no_alarm(column):
    truth = run(2, 0.8)["should"] == "pass"
    logs = [shown(run(night, 0, fnr=0.1 if night < 4 else 0.4, truth=truth)) for night in range(6)]
    if column:
        logs = [
            log.assign(output=log["output"] + f" {night}", **{column: "gpt-4o" if night < 4 else "gpt-5"})
            for night, log in enumerate(logs)
        ]
    history = lsm.track(logs)
    assert not alarms(history) and history.runs["judge_changed"].tolist() == [False] * 4 + [True, False]


def test_a_fall_that_the_judge_cannot_see_is_found_by_labels():
    logs = nights(3, [0.9] * 3) | {"night-4": run(4, 0.4, fpr=0.8, version="d")}
    gold = sheet_of(logs["night-1"], 100)
    blind = lsm.track(unlabelled(logs), gold=gold)
    assert not alarms(blind) and '"night-1", 3 runs ago' in " ".join(str(blind).split())
    history = lsm.track(unlabelled(logs), gold=[gold, filled(blind.sample(40), logs["night-4"])])
    assert alarms(history) == ["night-4"] and "labels show it" in history.alarms[0]


def test_new_hard_cases_are_no_fall_and_fresh_cases_can_show_one():
    grown = [shown(log) for log in nights(4, [0.9] * 3).values()] + [
        shown(run(5, 0.9, version="d"), run(5, 0.3, first=400))
    ]
    assert not alarms(lsm.track(grown))
    fresh = [shown(run(night, 0.9 if night < 3 else 0.6, first=400 * night)) for night in range(4)]
    assert alarms(lsm.track(fresh)) == ["run 4"]


def test_failed_calls_are_no_quiet_night():
    logs = unlabelled(nights(5, [0.85] * 4))
    logs["night-2"]["verdict"] = "error"
    logs["night-4"].loc[::3, "verdict"] = None
    history = lsm.track(logs)
    assert alarms(history) == ["night-2", "night-4"] and 'no verdict in "night-2"' in history.alarms[1]


def test_the_order_is_by_time_and_else_by_name(cli):
    written(FALLING)
    for given in ("runs", sorted(map(str, Path("runs").iterdir()))):
        assert list(lsm.track(given).runs.index) == list(FALLING)
    written(
        {
            name: log.assign(created_at=f"2026-03-{28 - day}T02:00:00Z")
            for day, (name, log) in enumerate(list(FALLING.items())[:3])
        },
        "dated",
    )
    assert list(lsm.track("dated").runs.index) == ["night-3", "night-2", "night-1"]


@pytest.mark.slow
def test_the_command_and_the_pages(cli):
    written(FALLING)
    code, printed = cli("track", "runs", "--sample", "runs/sheet.csv")
    assert code == 0 and 'fell on "night-7"' in printed and "UNCORRECTED" in printed and "broke q" in printed
    filled(pd.read_csv("runs/sheet.csv"), FALLING["night-11"]).to_csv("runs/sheet.csv", index=False)
    answer = json.loads(cli("track", "runs", "--json")[1])
    assert [row["labels"] for row in answer["runs"]] == [0] * 10 + [30] and answer["runs"][0]["corrected"]
    assert cli("report", "runs")[0] == 0
    page = Path("report.html").read_text()
    assert "Over time" in page and {row["run"] for row in charts_in(page)[0]} == set(FALLING)
    assert 'fell on "night-7"' in Window(lsm.dashboard(lsm.track("runs"))).text("lead")
    Path("runs/sheet.csv").unlink()
    assert cli(*shlex.split(cli("fit", "runs")[1].rpartition("judge-lsm ")[2]))[1].startswith("Pass rate over 11 runs")


# In CI


@pytest.mark.slow
def test_unsure_pass_stops_only_a_sure_regression(cli):
    written(FALLING)
    flags = "--baseline", "runs", "--max-drop", 0.02
    answers = {night: cli("gate", f"runs/night-{night}.csv", *flags, "--unsure", "pass") for night in (3, 5, 6, 7, 8)}
    assert [code for code, _ in answers.values()] == [0, 0, 0, 1, 1]
    assert (
        "not enough evidence, and let through" in answers[5][1]
        and '4 runs from "night-1" to "night-4"' in answers[5][1]
    )
    assert cli("gate", "runs/night-5.csv", *flags)[0] == 1
    assert "no run before this one" in cli("gate", "runs/night-1.csv", *flags)[1]


def test_the_baseline_rolls_on_after_a_rise_and_parts_of_one_run_stay_one(cli):
    written(nights(6, [0.5] * 5 + [0.9]))
    shown(run(9, 0.65, version="z")).to_csv("today.csv", index=False)
    assert lsm.gate("today.csv", baseline="runs", max_drop=0.02, unsure="pass").status == "failed"
    before, after = versions(1, new=0.7)
    written({"part-1": before[:150], "part-2": before[150:]}, "parts")
    assert "300 common cases" in " ".join(str(lsm.gate(shown(after), baseline="parts", max_drop=0.1)).split())


@pytest.mark.parametrize("how", ["a few labels", "failed calls", "repeats"])
def test_a_plain_fall_is_not_let_through(how):
    before, after = versions(2, old=0.9, new=0.4, kept=0.2)
    terms = {"baseline": shown(before), "max_drop": 0.02}
    if how == "a few labels":
        terms["gold"] = filled(lsm.diff(shown(before), shown(after)).sample(6), before, after)
    elif how == "failed calls":
        after = after.assign(verdict=after["verdict"].mask(after.index % 6 == 0))
    else:
        truth = after["should"] == "pass"
        after, terms = pd.concat(run(repeat, 0, truth=truth) for repeat in range(3)), {"pass_rate_above": 0.8}
    assert lsm.gate(shown(after), **terms, unsure="pass").status == "failed"


def test_gold_that_came_with_the_data_set_shows_no_calm():
    before, after = versions(3, old=0.9, new=0.3, kept=0)
    runs = [shown(log).assign(gold=before["should"]) for log in (before, after)]
    assert not lsm.gate(runs[1], baseline=runs[0], max_drop=0.05) and lsm.diff(*runs).status == "undecided"


def test_odd_files_in_a_folder_of_runs(cli):
    written(dict(list(FALLING.items())[:7]))
    Path("runs/night-2.csv").write_text("item,output,verdict\n")
    Path("runs/summary.csv").write_text("item,verdict\na,0.5\nb,0.7\n")
    assert alarms(lsm.track("runs")) == ["night-2", "night-7"]
    shutil.copy("runs/night-7.csv", "tonight.csv")
    assert 'to "night-6"' in cli("gate", "tonight.csv", "--baseline", "runs", "--max-drop", 0.02)[1]
    written({"Jan-31": FALLING["night-1"], "Feb-01": FALLING["night-7"]}, "days")
    assert "order of their names" in lsm.track("days").warnings[0]
    assert not lsm.gate("tonight.csv", baseline="days", max_drop=0.5, unsure="pass")


def test_the_gate_uses_the_folders_labels(cli):
    logs = nights(3, [0.9] * 3) | {"night-4": run(4, 0.4, fpr=0.8, version="d")}
    written(logs)
    for name in ("night-1", "night-4"):
        sheet_of(logs[name], 60).to_csv(f"runs/_labels-{name}.csv", index=False)
    assert lsm.gate("runs/night-4.csv", baseline="runs", max_drop=0.05, unsure="pass").status == "failed"


def test_a_calibration_without_text_holds_none_and_works_alike(tmp_path):
    log = run(7, 0.8).assign(item=lambda log: "SECRET " + log["item"], reason="SECRET reason", topic="SECRET topic")
    log = log.assign(
        output="SECRET " + log["output"],
        verdict=log["verdict"].mask(log.index == 3),
        session_id=[f"SECRET{n // 2}" for n in log.index],
    )
    gold = sheet_of(log, 100)
    result = lsm.fit(shown(log), gold=gold)
    result.save(tmp_path / "bare.lsm", text=False)
    bare = lsm.load(tmp_path / "bare.lsm")
    tables = bare.labels, bare.sample(400), bare._fit.tally.items, bare._fit.tally.judges
    everything = f"{[table.to_csv() for table in tables]} {bare.to_dict()} {bare.findings}"
    assert "SECRET" not in everything and "What is asked" not in everything and bare._fit.tally.reasons is None
    assert [ground.state for ground in bare.grounds] == [ground.state for ground in result.grounds]
    today = shown(run(8, 0.6, version="b"))
    assert bare.apply(today).prevalence == result.apply(today).prevalence
    assert bare.apply(shown(log), gold=gold).prevalence == result.apply(shown(log), gold=gold).prevalence
