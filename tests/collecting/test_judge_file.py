"""A judge file, loaded and given to `collect`, with litellm against a loopback server."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from judge_files import as_the_output_says, judge_file, verdicts_by_item, written
from judge_server import Fault

import llm_judge_lsm as lsm
from llm_judge_lsm.collecting import runner
from llm_judge_lsm.collecting.judge_file import JudgeFile, as_a_table
from llm_judge_lsm.collecting.judges_file import read_judges

STORED = Path(__file__).parents[1] / "fixtures" / "stored"
OUTPUTS = {"a": "cheap:yes", "b": "cheap:no dear:yes", "c": "cheap:no dear:no", "d": "cheap:no dear:400"}
ITEMS = pd.DataFrame({"item": list(OUTPUTS), "input": "Well?", "answer": OUTPUTS.values()})


@pytest.fixture(autouse=True)
def judging(server, monkeypatch):
    server.answer = as_the_output_says
    monkeypatch.setattr(runner, "WAITS", (0,))


def models_asked(server):
    return [request.body["model"] for request in server.requests]


@pytest.mark.parametrize(
    ("way", "output", "verdict", "p", "cost"),
    [
        ("check fails", "cheap:yes", "yes", 0.9, 0.01),
        ("check fails", "cheap:no dear:yes", "yes", 0.7, 0.11),
        ("check fails", "cheap:no dear:no", "no", 0.05, 0.11),
        ("check fails", "cheap:500 dear:yes", "yes", None, 0.1),
        ("check fails", "cheap:hmm dear:no", "no", None, 0.11),
        ("check fails", "cheap:no dear:500", None, None, 0.01),
        ("check passes", "cheap:no", "no", None, 0.01),
        ("adjudicate", "cheap:no dear:no", "no", 0.05, 0.11),
        ("adjudicate", "cheap:yes dear:no last:yes", "yes", None, 1.11),
        ("one judge", "cheap:400", None, None, 0),
    ],
)
def test_it_asks_only_whom_it_must(server, tmp_path, way, output, verdict, p, cost):
    grade = lsm.load_judge(written(tmp_path, way))(input="Well?", output=output)
    assert (grade.verdict, grade.passed, grade.p) == (verdict, verdict and verdict == "yes", p)
    assert grade.cost == pytest.approx(cost)
    needed = [part.partition(":")[0] for part in output.split()]
    assert list(dict.fromkeys(models_asked(server))) == needed
    assert grade.asked == tuple(f"openai/{model}" for model in needed)
    assert set(grade.columns) == {"judge", "model", "prompt", "judge_calibration", "reason", "cost"}


def test_it_grades_in_a_running_loop_and_from_threads(tmp_path):
    judge = lsm.load_judge(written(tmp_path))

    async def grade_all():
        assert judge(input="Well?", output="cheap:yes").passed
        return await asyncio.gather(*(judge.agrade(input="Well?", output=output) for output in OUTPUTS.values()))

    with ThreadPoolExecutor(4) as pool:
        in_threads = list(pool.map(lambda output: judge(input="Well?", output=output), OUTPUTS.values()))
    assert asyncio.run(grade_all()) == in_threads
    assert [grade.passed for grade in in_threads] == [True, True, False, None]


def test_texts_go_by_name_or_by_role(server, tmp_path):
    judge = lsm.load_judge(written(tmp_path))
    judge(Question={"about": "é"}, response="cheap:yes", gold="no")
    assert server.requests[0].text.startswith('Is "cheap:yes" the answer to {"about": "é"}?\n\n')
    with pytest.raises(lsm.InputError, match=r"needs \{question\}"):
        judge(output="cheap:yes")
    path = tmp_path / "judge.toml"
    path.write_text(path.read_text().replace("{output}", "{answer}"))
    assert lsm.load_judge(path)(input="Well?", answer="cheap:no dear:no", output="cheap:yes").passed


def test_ratings_are_kept_or_cut_in_two(tmp_path):
    rated = lsm.load_judge(written(tmp_path, "one judge", "12345", chances={"4": [0, 0, 0.1, 0.8, 0.1]}))
    grade = rated(input="", output="cheap:4")
    assert (grade.verdict, grade.passed, grade.p) == ("4", None, 0.8)
    path = written(tmp_path, classes=("fail", "pass"), answers="12345", passes=["4", "5"])
    assert lsm.load_judge(path)(input="", output="cheap:3 dear:4").verdict == "pass"
    items = ITEMS[:2].assign(answer=["cheap:5", "cheap:3 dear:1"])
    assert verdicts_by_item(lsm.read(lsm.collect(items, path, out=tmp_path / "log.jsonl"))) == {"a": 1, "b": 0}


def test_a_bad_key_is_raised_and_not_shown(server, tmp_path):
    server.answer = lambda _: Fault(401, "Incorrect API key provided: my-own-secret-key")
    with pytest.raises(lsm.SetupError, match="Check the API key") as raised:
        lsm.load_judge(written(tmp_path), api_key="my-own-secret-key")(input="", output="")
    assert "my-own" not in str(raised.value)
    with pytest.raises(lsm.InputError, match="another judge"):
        lsm.load_judge(tmp_path / "judge.toml", temperature=1)


def test_no_key_is_written(tmp_path):
    connection = {"api_key": "secret1", "extra_headers": {"x": "secret2"}, "aws_secret_access_key": "secret3"}
    connection["api_base"] = "http://me:secret4@127.0.0.1:1/v1?key=secret5"
    table = {"model": "openai/m", "prompt": 'Is\r\n"""{output}\\ right?"', **connection}
    for judge in (table, as_a_table(read_judges(table)[0])):
        replace(judge_file("one judge"), judges=[judge]).write(path := tmp_path / "judge.toml")
        assert "secret" not in path.read_text()
        file = JudgeFile.read(path)
        assert (file.judges[0]["api_base"], file.judges[0]["prompt"]) == ("http://127.0.0.1:1/v1", table["prompt"])
        assert file.calibration


def test_a_calibration_counts_for_a_blank_once_it_is_tied_to_what_was_filled_in(tmp_path):
    blank = judge_file("one judge")
    blank.judges[0]["prompt"] = ""
    blank.write(path := tmp_path / "judge.toml")
    filled_in = path.read_text().replace('prompt = ""', 'prompt = "Is {output} right?"')
    path.write_text(filled_in)
    with pytest.warns(lsm.JudgeWarning, match="Nothing ties") as raised:
        assert JudgeFile.read(path).calibration is None
    line = str(raised[0].message).rpartition(": ")[2]
    path.write_text(tied := filled_in.replace("[calibration]", f"[calibration]\n{line}"))
    assert JudgeFile.read(path).calibration
    path.write_text(tied.replace("right", "wrong"))
    with pytest.warns(lsm.JudgeWarning, match="changed since"):
        assert JudgeFile.read(path).calibration is None


def test_an_edited_prompt_drops_the_calibration_and_another_server_does_not(server, tmp_path):
    text = (path := written(tmp_path)).read_text()
    retyped = text.replace("[[judges]]", f'[[judges]]\napi_base = "{server.url}"').replace('"2027-01-02"', "2027-01-02")
    path.write_text(retyped, newline="\r\n")
    assert lsm.load_judge(path)(input="", output="cheap:yes").p == 0.9
    path.write_text(text.replace("Say", "Reply", 1))
    with pytest.warns(lsm.JudgeWarning, match="changed since they were calibrated"):
        grade = lsm.load_judge(path)(input="", output="cheap:yes")
    assert (grade.verdict, grade.p, "judge_calibration" in grade.columns) == ("yes", None, False)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format =", "form =", "no judge file"),
        ("version = 1", "version = 2", "newer"),
        ("version = 1", "", "its version"),
        ("version = 1", "version = 1\ntemperature = 1", "unknown here"),
        ("version = 1", "version = 1\npasses = 4", '"passes" cannot be'),
        ("version = 1", "version = 1\npasses = [4]", '"passes" takes'),
        ("way =", "way", "not valid TOML"),
        ("check fails", "vote", '"way" must be'),
        ("check fails", "adjudicate", "needs 3"),
        ('["no", "yes"]', '["bad", "good"]', 'other "classes"'),
        ('"openai/dear"', '""', 'second judge has no "model"'),
        ('"openai/dear"', '["a", "b"]', "one model"),
        ("labels = 30", 'labels = "many"', "calibration is damaged"),
        ("[0.1, 0.9]", "[0.1]", "calibration is damaged"),
    ],
)
def test_a_damaged_file_is_named_with_its_fault(tmp_path, old, new, message):
    path = written(tmp_path)
    path.write_text(path.read_text().replace(old, new, 1))
    with pytest.raises(lsm.InputError, match=rf"judge\.toml.*{message}"):
        lsm.load_judge(path)


def test_a_judge_file_of_version_1_and_its_log_open():
    grade = lsm.load_judge(STORED / "judge-v1.toml")(input="Well?", output=OUTPUTS["b"])
    assert (grade.verdict, grade.p) == ("yes", 0.7)
    table = lsm.read(STORED / "judge-log-v1.jsonl")
    assert verdicts_by_item(table) == {"a": 1, "b": 1, "c": 0, "d": None}
    assert set(table["prompt"]) == {grade.columns["prompt"]}


def test_collect_reads_as_one_judge(server, tmp_path, cli):
    path = written(tmp_path, criterion="right")
    ITEMS.to_csv("items.csv", index=False)
    command = ("collect", "items.csv", "--judges", path, "--out", "log.jsonl")
    assert "up to 8 verdicts in 8 calls" in cli(*command, "--dry-run")[1]
    assert not server.requests
    assert cli(*command)[0] == 0
    assert sorted(models_asked(server)) == ["cheap"] * 4 + ["dear"] * 3
    assert "Nothing was asked" in cli(*command)[1]
    table = lsm.read("log.jsonl").sort_values("item")
    assert verdicts_by_item(table) == {"a": 1, "b": 1, "c": 0, "d": None}
    assert table["cost"].tolist() == pytest.approx([0.01, 0.11, 0.11, 0.01])
    columns = lsm.load_judge(path).columns
    assert {name: set(table[name]) for name in columns} == {name: {cell} for name, cell in columns.items()}
    result = lsm.fit("log.jsonl")
    assert (result.method, list(result.judges.index)) == ("calibrated", ["checked"])


def test_collect_keeps_to_the_cap_and_resumes(server, tmp_path):
    path, log = written(tmp_path), tmp_path / "log.jsonl"
    done = lsm.collect(ITEMS[:3], path, out=log, max_cost=0.1, concurrency=1)
    assert (done.capped, done.cost) == (True, pytest.approx(0.02))
    assert verdicts_by_item(lsm.read(log)) == {"a": 1, "b": None}
    assert lsm.collect(ITEMS[:3], path, out=log, dry_run=True).calls == 3
    assert lsm.collect(ITEMS[:3], path, out=log).calls == 3
    assert verdicts_by_item(lsm.read(log)) == {"a": 1, "b": 1, "c": 0}


def test_collect_waits_out_an_outage_and_passes_a_refusal_on(server, tmp_path):
    path, log = written(tmp_path), tmp_path / "log.jsonl"
    items = ITEMS[:3].assign(answer=["cheap:yes", "cheap:500 dear:no", "cheap:400 dear:no"])
    assert lsm.collect(items, path, out=log).lacking == 1
    assert verdicts_by_item(lsm.read(log)) == {"a": 1, "b": None, "c": 0}
    server.answer = lambda _: "yes"
    assert lsm.collect(items, path, out=log).calls == 1
    assert verdicts_by_item(lsm.read(log)) == {"a": 1, "b": 1, "c": 0}


def test_a_log_takes_a_new_calibration_but_no_other_way(tmp_path):
    log = tmp_path / "log.jsonl"
    lsm.collect(ITEMS[:3], written(tmp_path, calibration=None), out=log)
    assert "judge_calibration" not in lsm.read(log)
    assert lsm.collect(ITEMS[:3], written(tmp_path), out=log).calls == 0
    assert lsm.read(log)["judge_calibration"].notna().all()
    with pytest.raises(lsm.InputError, match="changed since"):
        lsm.collect(ITEMS[:3], written(tmp_path, "check passes"), out=log)


@pytest.mark.parametrize(
    "classes",
    [("yes", "no"), *(pytest.param(pair, marks=pytest.mark.slow) for pair in [("no", "yes"), ("bad", "good")])],
)
def test_a_log_has_the_files_classes_and_can_be_followed_up(tmp_path, classes):
    low, high = classes
    outputs = [f"cheap:{high} dear:{high}", f"cheap:{low} dear:{low}"]
    items = ITEMS[:2].assign(answer=outputs, gold=[high, low])
    log = lsm.collect(items, written(tmp_path, classes=classes), out=tmp_path / "log.jsonl")
    rival = lsm.collect(log, model="openai/dear", prompt="{answer}", rivals_only=True, repeats=1, out=tmp_path / "more")
    table = lsm.read([log, rival]).sort_values(["item", "judge"])
    assert tuple(table.attrs["coding"]["classes"]) == classes
    assert table["verdict"].tolist() == table["gold"].tolist() == [1, 1, 0, 0]
    assert table["judge_calibration"].notna().tolist() == [True, False] * 2


@pytest.mark.slow
def test_collect_asks_about_the_outputs_in_a_log(tmp_path):
    old = ITEMS[:3].rename(columns={"answer": "output"}).assign(judge="old", verdict="yes", criterion="right")
    old = pd.concat([old, old.assign(criterion="tone")])
    log = lsm.collect(old, written(tmp_path, criterion="right"), out=tmp_path / "log.jsonl")
    table = lsm.read([old, log], criterion="right")
    assert verdicts_by_item(table[table["judge"] == "checked"]) == {"a": 1, "b": 1, "c": 0}


@pytest.mark.slow
def test_pairs_are_composed_in_each_order(server, tmp_path):
    judges = [
        {"model": f"openai/{model}", "pair": ["output_a", "output_b"], "prompt": "{output_a} or {output_b}?"}
        for model in ("cheap", "dear", "last")
    ]
    JudgeFile("pairs", "adjudicate", read_judges(judges[0])[0].classes, judges).write(path := tmp_path / "judge.toml")
    server.answer = lambda request: "A" if request.body["model"] == "cheap" or request.text[0] == "x" else "B"
    items = pd.DataFrame({"item": ["q"], "output_a": "x", "output_b": "y"})
    table = lsm.read(lsm.collect(items, path, out=tmp_path / "log.jsonl"))
    assert (table["verdict"].tolist(), len(server.requests)) == (["a", "a"], 5)
