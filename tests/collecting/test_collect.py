"""Real litellm against a loopback server."""

import asyncio
import itertools
import json
import signal
import subprocess
import time

import pandas as pd
import processes
import pytest
from judge_server import Fault

import llm_judge_lsm as lsm
from llm_judge_lsm.collecting import runner

ITEMS = pd.DataFrame({"item": ["007", "NA", "c"], "answer": ["A {answer}", "B", "C"], "gold": ["yes", "no", None]})


@pytest.fixture
def collect(server, tmp_path, monkeypatch):
    monkeypatch.setattr(runner, "WAITS", (0.01, 0.01))

    def run(items=ITEMS, judges=None, **options):
        grid = {"model": "openai/gpt-4o-mini", "api_base": server.url, "prompt": {"terse": "Is {answer} right?"}}
        return lsm.collect(items, grid | (judges or {}), **{"out": tmp_path / "run.jsonl", "repeats": 3, **options})

    return run


def many(number):
    return pd.DataFrame({"item": range(number), "answer": [f"answer {n}" for n in range(number)]})


def test_the_grid_reaches_the_log_and_a_second_run_is_free(collect, server):
    grid = {"temperature": [0.3, 1.0], "top_p": 0.9, "prompt": {"a": "{answer}?", "b": 'Reply {"v": 1} to {answer}'}}
    items = ITEMS.assign(topic=["x", "y", "x"], model="the system")
    table = lsm.read(collect(items, grid))
    assert (len(table), table["judge"].nunique(), len(server.requests)) == (36, 4, 12)
    assert table.groupby("item")["gold"].first().dropna().to_dict() == {"007": 1, "NA": 0}
    assert (set(table["topic"]), set(table["model"])) == ({"x", "y"}, {"openai/gpt-4o-mini"})
    assert 'Reply {"v": 1} to A {answer}' in {request.text for request in server.requests}
    assert {request.body["temperature"] for request in server.requests} == {0.3, 1.0}
    assert collect(items, grid).calls == 0
    assert collect(items, grid, repeats=4).verdicts == 12


def test_cost_tokens_and_latency_reach_the_result(collect):
    judge = lsm.fit(collect()).judges.iloc[0]
    assert (judge["tokens"], judge["cost"]) == pytest.approx((130 / 3, (100 * 0.15e-6 + 30 * 0.6e-6) / 3))
    assert judge["latency"] > 0


def test_it_works_inside_a_running_loop(collect, server, tmp_path):
    async def in_a_notebook():
        judges = {"model": "openai/m", "api_base": server.url, "prompt": "{answer}"}
        return collect().verdicts, (await lsm.acollect(ITEMS, judges, out=tmp_path / "async.jsonl")).verdicts

    assert asyncio.run(in_a_notebook()) == (9, 15)


def test_structured_output_where_supported_with_difficulty(collect, server):
    server.answer = lambda _: '{"verdict": "no", "difficulty": 4}'
    table = lsm.read(collect(judges={"model": ["openai/gpt-4o-mini", "openai/home-made"], "difficulty": True}))
    formats = {request.body["model"]: "response_format" in request.body for request in server.requests}
    assert formats == {"gpt-4o-mini": True, "home-made": False}
    assert (set(table["verdict"]), set(table["difficulty"])) == ({0}, {4})


def test_a_scale_is_collected_and_read_as_one(collect, server):
    scores = itertools.cycle("12343")
    server.answer = lambda _: f"Score: {next(scores)}"
    result = lsm.fit(collect(many(10), {"classes": [1, 2, 3, 4, 5]}))
    assert (result.scale, list(result.shares.index)) == ("ordinal", [1, 2, 3, 4, 5])


def test_an_unreadable_reply_is_kept_and_parsed_again_for_free(collect, server, plugin):
    class Finnish:
        @lsm.hookimpl
        def judge_lsm_parse(self, reply):
            return "yes" if reply == "kyllä" else None

    server.answer = lambda _: "kyllä"
    log = collect()
    assert (log.unreadable, lsm.read(log)["verdict"].isna().all()) == (9, True)
    plugin(Finnish())
    assert (collect().calls, lsm.read(log)["verdict"].sum()) == (0, 9)


@pytest.mark.parametrize("refuses", [False, True])
def test_a_server_without_n_still_gives_every_repeat(collect, server, refuses):
    server.honours_n = False
    server.answer = lambda request: Fault(400, "'n' must be 1") if refuses and "n" in request.body else "yes"
    assert collect().verdicts == server.choices_given == 9


def test_repeats_share_neither_a_cache_nor_a_seed(collect, server, monkeypatch):
    import litellm

    monkeypatch.setattr(litellm, "cache", litellm.Cache())
    server.honours_n = False
    collect(judges={"prompt": {"unseeded": "{answer}"}}, concurrency=1)
    assert len(server.requests) == 9
    collect(judges={"seed": 7})
    assert len({request.body["seed"] for request in server.requests[9:]}) == 9


@pytest.mark.parametrize("drop_params", [False, True])
def test_a_parameter_that_litellm_rejects_is_never_dropped(collect, server, monkeypatch, drop_params):
    monkeypatch.setattr("litellm.drop_params", drop_params)
    with pytest.raises(lsm.InputError, match=r"does not accept temperature = 0\.3"):
        collect(judges={"model": "openai/o3-mini", "temperature": [0.3, 1]})
    assert not server.requests


@pytest.mark.parametrize(
    ("judges", "message"),
    [
        ({"prompt": {"a": "{anwser}"}}, "unknown placeholder"),
        ({"prompt": {"a": "{answer.__class__}"}}, "unknown placeholder"),
        ({"prompt": {"a": "{{answer}}"}}, "no placeholder"),
        ({"temprature": 1}, 'Did you mean "temperature"'),
        ({"temperature": [1, 1.0]}, "twice"),
        ({"temperature": "hot"}, "a number"),
        ({"model": "no-such-provider"}, "Unknown model"),
        ({"prompt": {"a": "{answer}", "temperature": [1]}}, "Move it above"),
    ],
)
def test_a_bad_judges_file_is_refused_before_any_call(collect, server, judges, message):
    with pytest.raises(lsm.InputError, match=message):
        collect(judges=judges)
    assert not server.requests


@pytest.mark.parametrize(
    ("fault", "remedy"),
    [
        (Fault(401, "Incorrect API key provided: sk-test-0123456789abcdef"), "Check the API key"),
        (Fault(404, "The model does not exist"), "name of the model"),
        (Fault(400, "Unsupported value: 'temperature'"), 'change "temperature"'),
        (Fault(429, "You exceeded your current quota"), "Add credit"),
    ],
)
def test_a_hopeless_fault_stops_the_run_at_once(collect, server, tmp_path, fault, remedy):
    server.answer = lambda _: fault
    with pytest.raises(lsm.SetupError, match=remedy) as caught:
        collect(many(50), {"temperature": 0.5}, concurrency=2)
    assert len(server.requests) <= 2
    assert "0123456789" not in str(caught.value) + (tmp_path / "run.jsonl").read_text()


@pytest.mark.parametrize("provider", ["openai", "hosted_vllm"])
def test_it_waits_as_long_as_a_429_asks_and_litellm_adds_no_retries(collect, server, provider):
    faults = iter([Fault(429, headers={"Retry-After": "1"}), Fault(503)])
    server.answer = lambda _: next(faults, "yes")
    assert collect(many(1), {"model": f"{provider}/m"}, repeats=1).verdicts == 1
    first, second, _ = server.requests
    assert second.time - first.time >= 1


def test_what_kept_failing_is_asked_again_by_the_next_run(collect, server):
    server.answer = lambda request: Fault(500, "Bearer sk-test-0123456789abcdef") if "B" in request.text else "yes"
    log = collect()
    assert (log.verdicts, log.lacking, lsm.read(log)["verdict"].isna().sum()) == (6, 3, 3)
    assert "0123456789" not in log.path.read_text()
    server.answer = lambda _: "no"
    assert (collect().verdicts, lsm.read(log)["verdict"].tolist().count(0), len(lsm.read(log))) == (3, 3, 9)


def test_a_timeout_is_retried_and_a_dead_server_ends_the_run(collect, server):
    server.delay = 1
    with pytest.raises(lsm.SetupError, match="server is up"):
        collect(many(1), {"timeout": 0.2})
    assert len(server.requests) == 3


@pytest.mark.parametrize("message", ["This model's maximum context length is 8 tokens", "We will not look at this"])
def test_one_refused_item_does_not_stop_the_run(collect, server, message):
    server.answer = lambda request: Fault(400, message) if "A" in request.text else "yes"
    log = collect(concurrency=1)
    assert (log.verdicts, log.refused, len(server.requests)) == (6, 3, 3)
    collect()
    assert len(server.requests) == 3
    assert collect(retry_refused=True).refused == 3


def test_a_403_for_one_item_is_no_bad_key(collect, server):
    server.answer = lambda request: Fault(403, "flagged by moderation") if "B" in request.text else "yes"
    log = collect(concurrency=1)
    assert (log.verdicts, log.refused) == (6, 3)


def test_concurrency_and_rate_are_bounded(collect, server, tmp_path):
    server.delay = 0.05
    collect(many(12), concurrency=3)
    assert server.most_open_calls <= 3
    started = time.monotonic()
    collect(many(6), rate_limit=600, out=tmp_path / "slow.jsonl")
    assert time.monotonic() - started >= 0.5


def test_a_dry_run_sends_and_writes_nothing(collect, server, tmp_path):
    estimate = collect(dry_run=True)
    assert (estimate.calls, estimate.verdicts, estimate.cost > 0) == (3, 9, True)
    assert (server.requests, list(tmp_path.iterdir())) == ([], [])


def test_the_cost_cap_holds_over_runs(collect, server):
    priced = {"model": "openai/m", "input_cost_per_token": 0.001, "output_cost_per_token": 0}
    assert collect(many(40), priced, max_cost=1.05).capped
    assert collect(many(40), priced, max_cost=1.05).calls == 0
    assert len(server.requests) == 10
    with pytest.raises(lsm.InputError, match="needs prices"):
        collect(judges={"model": "openai/unpriced"}, max_cost=1)


def test_adaptive_mode_goes_on_only_where_verdicts_differ(collect, server):
    flips = itertools.cycle(["yes", "no"])
    server.answer = lambda request: next(flips) if "B" in request.text else "yes"
    table = lsm.read(collect(repeats=10, adaptive=True))
    assert table.groupby("item").size().to_dict() == {"007": 3, "NA": 10, "c": 3}
    assert (set(table["stop_after"]), collect(repeats=10, adaptive=True).calls) == ({3}, 0)


def test_changed_text_is_never_mixed_with_the_old(collect):
    collect()
    with pytest.raises(lsm.InputError, match="prompt or settings"):
        collect(judges={"prompt": {"terse": "Is {answer} wrong?"}})
    with pytest.raises(lsm.InputError, match=r'text of 1 item changed.*"c"'):
        collect(ITEMS.replace("C", "D"))
    assert lsm.read(collect(ITEMS.fillna("no")))["gold"].notna().all()


def test_a_second_writer_and_a_foreign_file_are_refused(collect, tmp_path):
    with lsm.Recorder(tmp_path / "run.jsonl"), pytest.raises(lsm.InputError, match="Another run"):
        collect()
    (mine := tmp_path / "mine.jsonl").write_text('{"item": 1}')
    with pytest.raises(lsm.InputError, match="no log"):
        collect(out=mine)
    assert mine.read_text() == '{"item": 1}'


def test_a_torn_last_line_is_read_past_and_asked_again(collect):
    log = collect().path
    log.write_bytes(log.read_bytes()[:-20])
    assert (len(lsm.read(log)), collect().verdicts) == (8, 1)
    assert len([json.loads(line) for line in log.read_text().splitlines()]) == 1 + 1 + 3 + 9


@pytest.mark.slow
@pytest.mark.parametrize("end", ["ctrl-c", "kill -9", "full disk"])
def test_the_command_resumes_and_asks_only_for_what_is_lacking(cli, server, tmp_path, end):
    many(60).to_json("items.jsonl", orient="records", lines=True)
    (tmp_path / "judges.toml").write_text(
        f'model = ["openai/m"]\napi_base = "{server.url}"\n[prompt]\np = "{{answer}}"'
    )
    args = ["collect", "items.jsonl", "--judges", "judges.toml", "--out", "run.jsonl", "--concurrency", "2"]
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (20000, 20000))"
    server.delay, command = 0.05, processes.command(*args, before=limit if end == "full disk" else "pass")
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        while len(server.requests) < 10 and process.poll() is None:
            time.sleep(0.01)
        if end != "full disk":
            process.send_signal(signal.SIGINT if end == "ctrl-c" else signal.SIGKILL)
        complaint = process.communicate(timeout=60)[1]
    assert process.returncode == {"ctrl-c": 130, "kill -9": -9, "full disk": 2}[end]
    assert "Traceback" not in complaint
    kept, paid, server.delay = len(lsm.read("run.jsonl")), server.choices_given, 0
    assert 0 < kept < 300
    assert paid - kept <= (0 if end == "ctrl-c" else 10)
    assert cli(*args)[0] == 0
    assert (len(lsm.read("run.jsonl")), server.choices_given - paid) == (300, 300 - kept)


def test_ratings_collected_without_their_classes_are_not_lost(collect, server):
    server.answer = lambda request: "Score: 4" if "A" in request.text else "Score: 2"
    with pytest.raises(lsm.InputError, match='add "classes"'):
        lsm.fit(collect())
    log = collect(ITEMS.drop(columns="gold"), {"classes": [1, 2, 3, 4, 5]})
    assert (log.calls, set(lsm.read(log)["verdict"])) == (0, {2, 4})
