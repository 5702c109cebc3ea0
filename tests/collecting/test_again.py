"""Asking again from a log, and joining the two."""

import json
import random
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

import llm_judge_lsm as lsm

SUMS = [(f"What is {n} + 3?", f"It is {n + 3 + (n % 4 == 3)}.", str(n + 3)) for n in range(12)]
GPT = "openai/gpt-4o-mini"


def is_right(text):
    first, said = re.search(r"(\d+) \+ 3\?.*It is (\d+)", text, re.DOTALL).groups()
    return int(first) + 3 == int(said)


def saved(path, content):
    Path(path).write_text(content if isinstance(content, str) else json.dumps(content))
    return path


def inspect_log(model=GPT, system="acme/student", scorers=("model_graded_qa",), base_url=None, **options):
    grader = {"model": model, "config": {"temperature": 0.7, "max_tokens": 300, "seed": 1}, "base_url": base_url}

    def sample(number, question, answer, target):
        grade, scores, events = "C" if is_right(question + answer) else "I", {}, []
        for name in scorers:
            sent = [{"role": "user", "content": f"{name} {{braces}}: {question}\r\n{answer}\n{target}"}]
            scores[name] = {"value": grade, "explanation": f"GRADE: {grade}", "metadata": {"grading": sent}}
            events += [{"event": "span_begin", "id": name, "type": "scorer", "name": name}]
            events += [{"event": "model", "span_id": name} | grader]
        gold = {"gold": grade == "C"} if number < 6 else {}
        about = {"id": number, "input": question, "target": target, "output": {"completion": f"{answer}\r\nBye."}}
        return about | {"scores": scores, "events": events, "metadata": gold}

    listed = [{"name": name, "options": {"model": grader} | options} for name in scorers]
    spec = {"task": "sums", "model": system, "scorers": listed}
    return {"eval": spec, "samples": [sample(number, *case) for number, case in enumerate(SUMS)]}


@pytest.fixture
def grader(server):
    server.answer = lambda request: "So.\nGRADE: C" if is_right(request.text) else "GRADE: I"
    return server


def follow(cli, text):
    """Runs the commands that were printed."""
    commands = re.findall(r"judge-lsm (fit|compare) (.*?)(?= judge-lsm| Judges:|$)", text)
    assert commands
    return [cli(verb, *shlex.split(rest)) for verb, rest in commands]


def test_the_same_judge_gets_the_same_request_and_its_verdicts_join(cli, grader):
    log = saved("log.json", content := inspect_log())
    code, text = cli("collect", log, "--repeats", "4", "--out", "more.jsonl")
    assert (code, "Asking for up to 48 verdicts in 12 calls, for about $" in text) == (0, True)
    sent = [sample["scores"]["model_graded_qa"]["metadata"]["grading"] for sample in content["samples"]]
    assert sorted((request.body["messages"] for request in grader.requests), key=str) == sorted(sent, key=str)
    assert {json.dumps(request.body | {"messages": 0}, sort_keys=True) for request in grader.requests} == {
        '{"max_tokens": 300, "messages": 0, "model": "gpt-4o-mini", "n": 4, "temperature": 0.7}'
    }
    for order in ([log, "more.jsonl"], ["more.jsonl", log]):
        table = lsm.read(order)
        assert set(table["judge"]) == set(lsm.read(log)["judge"])
        assert table.groupby("item")["repeat"].nunique().tolist() == [5] * 12
        assert (table["verdict"].sum(), table["gold"].count()) == (45, 30)
    assert lsm.fit("more.jsonl").labels["gold"].count() == 6
    assert [code for code, _ in follow(cli, text)] == [0]
    assert cli("gate", log, "more.jsonl", "--pass-rate-above", "0.1")[0] == 0
    assert "already holds every verdict" in cli("collect", log, "--repeats", "4", "--out", "more.jsonl")[1]


def test_rivals_are_added_and_compared(cli, grader):
    log, prompt = saved("log.json", inspect_log()), saved("strict.txt", "{question} {answer} Yes or no?")
    grader.answer = lambda request: "Yes" if "Yes or no" in request.text else f"GRADE: {'IC'[is_right(request.text)]}"
    for rival in (["--prompt", prompt], ["--temperature", "0.7", "--temperature", "1"], ["--model", "openai/gpt-4o"]):
        code, text = cli("collect", log, "--repeats", "2", "--out", "more.jsonl", *rival)
    judges = lsm.fit([log, "more.jsonl"]).judges
    assert judges["verdicts"].to_dict() == {
        "openai/gpt-4o / t=0.7": 24,
        f"{GPT} / strict / t=0.7": 24,
        f"{GPT} / t=0.7": 36,
        f"{GPT} / t=1": 24,
    }
    assert (code, [code for code, _ in follow(cli, text)]) == (0, [0, 0])
    assert lsm.compare(log, "more.jsonl").ranking.index[-1] == f"{GPT} / strict / t=0.7"
    assert list(lsm.compare(log, "more.jsonl", by="prompt").ranking.index) == ["original", "strict"]
    assert cli("collect", log, "--out", "only.jsonl", "--prompt", prompt, "--rivals-only")[0] == 0
    assert set(lsm.read("only.jsonl")["judge"]) == {f"{GPT} / strict / t=0.7"}


def test_systems_and_criteria_keep_their_items_even_with_the_new_log_in_their_folder(cli, grader):
    Path("logs").mkdir()
    for name in "ab":
        saved(f"logs/{name}.json", inspect_log(system=f"acme/{name}", scorers=("model_graded_qa", "model_graded_fact")))
    before = lsm.read("logs")
    for options in ({"criterion": "model_graded_qa"}, {}, {}):
        lsm.collect("logs", out="logs/more.jsonl", repeats=2, **options)
    after = lsm.read("logs")
    assert (len(grader.requests), set(after["item"])) == (48, set(before["item"]))
    assert after.groupby(["item", "criterion", "judge"]).size().tolist() == [3] * 48


def test_another_run_is_not_mixed_into_the_same_log(cli, grader):
    lsm.collect(saved("log.json", content := inspect_log()), out="more.jsonl", repeats=1)
    content["samples"][0]["output"]["completion"] = "It is 99."
    assert "text of 1 item changed" in cli("collect", saved("log.json", content), "--out", "more.jsonl")[1]
    joined = lsm.read(["log.json", "more.jsonl"])
    assert (len(joined), "Left out 1 item" in joined.attrs["warnings"][0]) == (23, True)
    for sample in content["samples"]:
        sample["output"]["completion"] = "It is 99."
    assert "collected on other outputs" in cli("fit", saved("log.json", content), "more.jsonl")[1]
    assert "is the log that is read" in cli("collect", "more.jsonl", "--out", "more.jsonl")[1]


def test_two_prompts_of_one_name_stay_apart_and_one_the_wrong_way_round_is_noticed(cli, server):
    server.answer = lambda request: "Yes" if is_right(request.text) != ("wrong" in request.text) else "No"
    for out, text in (("one.jsonl", "{{input}} {{ output }} right?"), ("two.jsonl", "{input} {output} wrong?")):
        lsm.collect(saved("log.json", inspect_log()), out=out, prompt={"p": text}, rivals_only=True, repeats=1)
    table = lsm.read(["log.json", "one.jsonl", "two.jsonl"])
    assert sorted(table.groupby("judge")["verdict"].sum()) == [3, 9, 9]
    assert [("prompt differs" in text, "the opposite" in text) for text in table.attrs["warnings"]] == [(1, 0), (0, 1)]


def test_half_credit_under_a_threshold_does_not_mix_two_bars(cli, server):
    content, server.answer = inspect_log(partial_credit=True), lambda _: "GRADE: P"
    content["samples"][0]["scores"]["model_graded_qa"]["value"] = "P"
    logs = ["log.json", lsm.collect(saved("log.json", content), out="more.jsonl", repeats=1)]
    assert (lsm.read(logs)["judge"].nunique(), lsm.read(logs, threshold=0.5)["judge"].nunique()) == (1, 2)


def test_a_file_of_settings_lets_the_same_judge_be_capped(cli, grader):
    args = ["collect", saved("log.json", inspect_log("openai/home-made")), "--out", "more.jsonl", "--max-cost", "1"]
    assert "needs prices" in cli(*args)[1]
    saved("prices.toml", "input_cost_per_token = 1e-6\noutput_cost_per_token = 1e-6\nmax_tokens = 900")
    assert cli(*args, "--judges", "prices.toml")[0] == 0
    assert (lsm.read(["log.json", "more.jsonl"])["judge"].nunique(), grader.requests[0].limit) == (1, 900)
    lsm.collect("log.json", {"top_p": 0.5}, out="more.jsonl")
    assert lsm.read(["log.json", "more.jsonl"])["judge"].nunique() == 2


def test_a_prompt_must_say_which_of_several_criteria_it_asks(cli, grader):
    Path("logs").mkdir()
    saved("logs/log.json", inspect_log(scorers=("model_graded_qa", "model_graded_fact")))
    args = ["collect", "logs", "--out", "logs/more.jsonl", "--prompt", "p.txt"]
    saved("p.txt", "{input} {output}")
    assert "put {criterion} in the prompt" in cli(*args)[1]
    saved("p.txt", "{input} {output} {criterion}")
    assert [code for code, _ in follow(cli, cli(*args)[1])] == [0, 0]


def test_replies_are_read_as_the_harness_read_them(cli, server):
    server.answer = lambda request: "Yes, GRADE: C. Mark=" + ("P" if is_right(request.text) else "C")
    log = lsm.collect(saved("log.json", inspect_log(grade_pattern="Mark=(.)")), out="more.jsonl", repeats=1)
    assert lsm.read(log)["verdict"].sum() == 3


@pytest.mark.parametrize(
    ("model", "variables", "sent"),
    [
        ("openai-api/mock/judge", {"MOCK_API_KEY": "mock-key"}, ("judge", "Bearer mock-key")),
        ("openai-api/mock/judge", {}, ("judge", "Bearer none")),
        ("openai:chat:judge", {}, ("judge", "Bearer sk-test-0123456789abcdef")),
    ],
)
def test_a_model_is_reached_as_the_harness_reached_it(cli, grader, monkeypatch, model, variables, sent):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    monkeypatch.delenv("OPENAI_BASE_URL")
    lsm.collect(saved("log.json", inspect_log(model, base_url=grader.url)), out="more.jsonl", repeats=1)
    assert {(request.body["model"], request.headers["authorization"]) for request in grader.requests} == {sent}
    assert set(lsm.read("more.jsonl")["model"]) == {model}
    assert not re.search("mock-key|sk-test|127.0.0.1", Path("more.jsonl").read_text())


def test_no_key_goes_to_a_server_that_only_the_log_names(cli, grader):
    log = saved("log.json", inspect_log(base_url="https://user:secret@judge.example/v1"))
    code, text = cli("collect", log, "--out", "more.jsonl", "--dry-run")
    assert (code, "--api-base https://judge.example/v1" in text, "secret" in text) == (2, True, False)
    assert cli("collect", log, "--out", "more.jsonl", "--api-base", grader.url)[0] == 0


def test_the_logs_own_model_goes_to_the_server_that_is_given_with_it(cli, grader, monkeypatch):
    monkeypatch.setenv("OPENAI_BASE_URL", f"{grader.url}/elsewhere")
    lsm.collect(saved("log.json", inspect_log()), out="more.jsonl", model=GPT, api_base=grader.url, repeats=1)
    assert [request.path for request in grader.requests] == ["/v1/chat/completions"] * 12


def test_an_unknown_model_is_named_by_the_user_and_stays_the_same_judge(cli, grader):
    log = saved("log.json", inspect_log("acme/grader"))
    code, text = cli("collect", log, "--out", "more.jsonl")
    assert (code, "--model openai/acme/grader" in text) == (2, True)
    assert cli("collect", log, "--out", "more.jsonl", "--model", "openai/acme/grader")[0] == 0
    assert set(lsm.read([log, "more.jsonl"])["judge"]) == {"acme/grader / t=0.7"}


def test_a_rival_that_shares_only_a_tag_does_not_pass_for_the_old_judge(cli, grader):
    log = lsm.collect(saved("log.json", inspect_log("llama3:latest")), out="more.jsonl", model="openai/phi4:latest")
    assert set(lsm.read(log)["judge"]) == {"openai/phi4:latest / t=0.7"}


def promptfoo_log(rendered, **assertion):
    def result(number, question, answer, _):
        prompt = json.dumps([{"role": "system", "content": "Grade."}, {"role": "user", "content": question + answer}])
        part = {"assertion": {"type": "llm-rubric", "value": "The sum is right."} | assertion, "pass": number % 4 < 3}
        part["metadata"] = {"renderedGradingPrompt": prompt} if rendered else {}
        case = {"testCase": {"vars": {"question": question}}, "response": {"output": answer}, "testIdx": number}
        return case | {"gradingResult": {"componentResults": [part]}, "provider": {"id": "echo"}, "promptIdx": 0}

    return {"evalId": "e", "results": {"version": 3, "results": [result(n, *case) for n, case in enumerate(SUMS)]}}


@pytest.mark.parametrize(
    ("rendered", "assertion", "judges"),
    [
        (True, {"provider": "openai:gpt-4o-mini"}, {"openai:gpt-4o-mini"}),
        (False, {"provider": "openai:gpt-4o-mini"}, {"openai:gpt-4o-mini", "openai:gpt-4o-mini / rebuilt / t=0"}),
        (True, {}, {"default grader", f"{GPT} / t=0"}),
    ],
)
def test_only_the_logged_prompt_and_model_make_the_old_judge(cli, server, rendered, assertion, judges):
    server.answer = lambda request: json.dumps({"reason": "so", "pass": is_right(request.text), "score": 1})
    args = ["collect", saved("log.json", promptfoo_log(rendered, **assertion)), "--out", "more.jsonl"]
    if not assertion:
        assert f"does not name its model: give one, as with --model {GPT}" in cli(*args)[1]
        args += ["--model", GPT]
    code, text = cli(*args)
    table = lsm.read(["log.json", "more.jsonl"])
    assert (code, set(table["judge"]), table["item"].nunique(), table["verdict"].mean()) == (0, judges, 12, 0.75)
    assert ("new judge" in text, "At temperature 0" in text) == (len(judges) > 1, True)
    assert rendered or "The sum is right." in server.requests[0].text


@pytest.mark.parametrize(
    ("values", "flags", "replies"),
    [
        (("no", "yes"), [], ("Incorrect", "Correct")),
        (("meh", "fine"), ["--positive", "fine"], ("Meh.", "Verdict: fine")),
        (("cat", "dog"), ["--positive", "dog"], ("Label: cat", "dog")),
        ((2, 4), ["--threshold", "3"], ("Score: 1", "Score: 5")),
    ],
)
def test_a_table_without_ids_says_what_to_supply_and_then_joins(cli, server, values, flags, replies):
    server.answer = lambda request: replies[is_right(request.text)]
    rows = [{"question": q, "answer": a, "grade": values[is_right(q + a)]} for q, a, _ in SUMS]
    pd.DataFrame(rows).to_csv("mine.csv", index=False)
    args = ["collect", "mine.csv", "--out", "more.jsonl", "--column", "verdict=grade", *flags]
    code, text = cli(*args)
    assert code == 2
    assert all(part in text for part in ("--model", "--prompt prompt.txt", "{input}, {output}"))
    code, text = cli(*args, "--model", GPT, "--prompt", saved("prompt.txt", "{input} {output}"))
    found = json.loads(cli("fit", "mine.csv", "more.jsonl", *args[4:], "--json")[1])
    assert (code, found["items"], found["verdicts"]) == (0, 12, {"total": 72, "positive": 54, "missing": 0})
    assert [code for code, _ in follow(cli, text)] == [0, 0]


def test_gold_that_was_corrected_since_holds(cli, grader):
    table = pd.DataFrame(SUMS, columns=["input", "output", "reference"]).assign(
        item=range(12), verdict="pass", gold="pass"
    )
    lsm.collect(table, out="more.jsonl", model=GPT, prompt={"new": "{input} {output}"})
    assert lsm.fit([table.assign(gold=["fail"] + ["pass"] * 11), "more.jsonl"]).labels["gold"].sum() == 11


def test_a_judges_file_takes_a_log_and_flags_take_plain_items(cli, grader):
    judges = {"model": GPT, "prompt": "{input} {output}", "top_p": 0.5}
    log = lsm.collect(saved("log.json", inspect_log()), judges, out="more.jsonl", repeats=1)
    assert lsm.read(["log.json", log]).groupby("item")["judge"].nunique().tolist() == [2] * 12
    items = pd.DataFrame(SUMS, columns=["question", "answer", "item"])
    assert lsm.collect(items, out="run.jsonl", model=GPT, prompt="{question} {answer}", repeats=1).verdicts == 12
    with pytest.raises(lsm.InputError, match="nobody has judged yet"):
        lsm.collect(items, out="run.jsonl")


def test_our_own_log_of_pairs_is_asked_again_in_both_orders_and_with_fresh_draws(cli, server):
    server.answer = lambda request: "[[A]]" if request.text.startswith("good") else "[[B]]"
    items = pd.DataFrame({"item": range(4), "output_a": "good", "output_b": "bad", "system_a": "x", "system_b": "y"})
    judges = {"model": "openai/m", "prompt": "{output_a} or {output_b}", "pair": ["output_a", "output_b"], "seed": 1}
    lsm.collect(items, judges, out="run.jsonl", repeats=1)
    lsm.collect("run.jsonl", out="more.jsonl", repeats=2)
    table = lsm.read(["run.jsonl", "more.jsonl"])
    assert (table["judge"].nunique(), set(table["verdict"])) == (1, {"a"})
    assert table.groupby(["item", "order"]).size().tolist() == [3] * 8
    assert not any("seed" in request.body for request in server.requests[8:])


def test_a_table_of_pairs_gets_a_rebuilt_prompt_in_both_orders(cli, server):
    server.answer = lambda request: "Verdict: " + "AB"[request.text.index("good") > request.text.index("bad")]
    outputs = {"response_a": ["good", "bad"] * 3, "response_b": ["bad", "good"] * 3, "model_a": "x", "model_b": "y"}
    table = pd.DataFrame({"item": range(6), "winner": ["a", "b", "tie"] * 2} | outputs)
    again = lsm.read(lsm.collect(table, out="more.jsonl", model=GPT, repeats=1, rivals_only=True))
    assert again.groupby("item")["verdict"].agg("".join).tolist() == ["aa", "bb"] * 3


def test_mt_bench_is_the_same_judge_only_where_its_system_prompt_is_known(cli, server):
    server.answer = lambda _: "Rating: [[7]]"
    lines = [
        {
            "question_id": n,
            "model": "m",
            "judge": ["gpt-4o", name],
            "user_prompt": f"{n} {turn}",
            "score": 3 + n,
            "turn": turn,
        }
        for n in range(3)
        for turn, name in ((1, "single-v1"), (2, "single-v1-multi-turn"))
    ]
    log = saved("log.jsonl", "\n".join(json.dumps(line | {"judgment": "so"}) for line in lines))
    table = lsm.read([log, lsm.collect(log, out="more.jsonl", repeats=1)])
    assert table.groupby("judge")["verdict"].agg(list).to_dict() == {
        "gpt-4o": [3, 3, 4, 4, 5, 5, 7, 7, 7],
        "gpt-4o / rebuilt / t=0": [7, 7, 7],
    }


def test_what_the_first_parser_misread_is_corrected(cli):
    judge = {"kind": "judge", "judge": "j", "parameters": {}, "classes": ["no", "yes"], "scale": "binary"}
    said = {"kind": "verdict", "item": "a", "judge": "j", "verdict": "yes"}
    replies = [
        said | {"repeat": n, "reply": text} for n, text in enumerate(["Correct: No", "Yes", "a plugin read this"])
    ]
    lines = [{"format": "llm-judge-lsm log", "version": 1}, judge | {"placeholders": []}, *replies]
    table = lsm.read(saved("old.jsonl", "".join(json.dumps(line) + "\n" for line in lines)))
    assert table["verdict"].tolist() == [0, 1, 1]
    assert "Corrected 1 verdict" in table.attrs["warnings"][0]


@pytest.mark.slow
def test_real_inspect_then_collect_fit_and_compare(cli, server, tmp_path, monkeypatch):
    inspect_ai = pytest.importorskip("inspect_ai")
    from inspect_ai.dataset import Sample
    from inspect_ai.model import GenerateConfig, get_model
    from inspect_ai.scorer import Score, accuracy, model_graded_qa, scorer
    from inspect_parts import stored

    rng, sums = random.Random(0), [(f"What is {n} + 3?", f"It is {n + 3 + (n % 3 == 0)}.") for n in range(60)]
    config = GenerateConfig(temperature=1, system_message="Be fair. " * 30)
    judge = get_model("openai-api/mock/judge", base_url=server.url, api_key="none", config=config)

    def answer(request):
        right = is_right(request.text)
        if "mistake" in request.text:
            return "No" if right else "Yes"
        return f"GRADE: {'IC'[right or ('Check it' not in request.text and rng.random() < 0.6)]}"

    @scorer(metrics=[accuracy()])
    def flawless():
        async def score(state, target):
            said = await judge.generate(
                f"Is there a mistake? {'Look well. ' * 20}{state.input_text} {state.output.completion}"
            )
            return Score(value="C" if said.completion == "No" else "I")

        return score

    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    server.answer = answer
    samples = [Sample(input=question, target="The sum is right.") for question, _ in sums]
    task = inspect_ai.Task(samples, solver=stored(dict(sums)), scorer=[model_graded_qa(model=judge), flawless()])
    log = inspect_ai.eval(task, model="mockllm/model", log_dir="logs", display="none")[0].location
    by_inspect = {json.dumps(request.body["messages"], sort_keys=True) for request in server.requests}
    server.requests.clear()
    assert cli("collect", log, "--repeats", "4", "--out", "more.jsonl")[0] == 0
    assert {json.dumps(request.body["messages"], sort_keys=True) for request in server.requests} == by_inspect
    table = lsm.read([log, "more.jsonl"])
    assert table.groupby(["criterion", "item", "judge"]).size().tolist() == [5] * 120
    assert table[table["criterion"] == "flawless"]["verdict"].sum() == 200

    truth = pd.DataFrame({"item": range(1, 61), "gold": [is_right("".join(texts)) for texts in sums]})
    truth[:40].to_csv("gold.csv", index=False)
    rival = ["--prompt", saved("careful.txt", "Check it: {input} {output}"), "--criterion", "model_graded_qa"]
    code, text = cli("collect", log, "--repeats", "4", "--out", "more.jsonl", "--gold", "gold.csv", *rival)
    assert (code, [code for code, _ in follow(cli, text)]) == (0, [0, 0])
    contest = lsm.compare(log, "more.jsonl", gold="gold.csv", criterion="model_graded_qa")
    assert contest.ranking.index[0] == "openai-api/mock/judge / careful / t=1"
    assert contest.ranking["p_best"].iloc[0] > 0.95
    assert contest.result.prevalence.low < 2 / 3 < contest.result.prevalence.high


def test_rivals_only_goes_with_a_judges_file(cli, grader):
    args = ["collect", saved("log.json", inspect_log()), "--repeats", "1", "--rivals-only", "--judges", "judges.toml"]
    saved("judges.toml", f'model = "{GPT}"\n[prompt]\nstrict = "{{input}} {{output}}"')
    assert cli(*args, "--out", "grid.jsonl")[0] == 0
    assert set(lsm.read("grid.jsonl")["judge"]) == {f"{GPT} / strict"}
    saved("judges.toml", "top_p = 0.5")
    assert cli(*args, "--out", "settings.jsonl")[0] == 0
    assert set(lsm.read("settings.jsonl")["judge"]) == {f"{GPT} / t=0.7 / top_p=0.5"}
    for settings in ("max_tokens = 900", "temperature = 0.7"):
        saved("judges.toml", settings)
        assert "--rivals-only needs a rival" in cli(*args, "--out", "more.jsonl")[1]
    assert cli(*args, "--out", "more.jsonl", "--temperature", "1", "--dry-run")[0] == 0
    assert "--rivals-only needs a rival" in cli(*args[:-2], "--out", "more.jsonl")[1]


SPACED = ["    return 1\n", " Paris", "one\r\ntwo\rthree\r\n", 'a "b",\t', "plain"]
NUMBERS = ["1.50", "2.0", " 3"]
EXACTLY = {"model": GPT, "prompt": {"p": "<{output}>"}, "out": "more.jsonl"}


def table_of(outputs, judged, form):
    table = pd.DataFrame({"item": range(len(outputs)), "output": outputs})
    if judged:
        table["verdict"] = [("pass", "fail")[number % 2] for number in table["item"]]
    if form == "frame":
        return table
    if form == "csv":
        table.to_csv("table.csv", index=False, lineterminator="\r\n")
    else:
        table.to_json("table.jsonl", orient="records", lines=True)
    return f"table.{form}"


@pytest.mark.parametrize("form", ["frame", "jsonl", "csv"])
@pytest.mark.parametrize(("outputs", "judged"), [(SPACED, False), (SPACED, True), (NUMBERS, True)])
def test_the_judge_gets_an_output_exactly_as_logged(cli, server, outputs, judged, form):
    source = table_of(outputs, judged, form)
    log = lsm.collect(source, repeats=1, **EXACTLY)
    assert sorted(request.text for request in server.requests) == sorted(f"<{text}>" for text in outputs)
    assert lsm.read([source, log] if judged else log).groupby("item").size().tolist() == [1 + judged] * len(outputs)


def test_a_space_after_each_comma_is_not_part_of_an_output(cli, server):
    lsm.collect(saved("items.csv", 'item, output\n1, Paris\n2, " Rome, Italy"\n'), repeats=1, **EXACTLY)
    assert sorted(request.text for request in server.requests) == ["< Rome, Italy>", "<Paris>"]


def test_repeats_that_differ_in_outer_spaces_keep_their_output(cli, server):
    table = pd.DataFrame({"item": [1, 1, 2, 2], "output": ["a\n", "a", " ", "b"], "verdict": ["pass", "fail"] * 2})
    lsm.collect(table, repeats=1, **EXACTLY)
    assert sorted(request.text for request in server.requests) == ["<a\n>", "<b>"]


@pytest.mark.parametrize(
    ("outputs", "as_begun", "judged"),
    [
        (SPACED, [text.strip() for text in SPACED], True),
        (SPACED, [text.replace("\r\n", "\n") for text in SPACED], False),
        (NUMBERS, ["1.5", "2", "3"], True),
    ],
)
def test_a_log_that_was_begun_on_tidied_outputs_goes_on_with_them(cli, server, outputs, as_begun, judged):
    lsm.collect(table_of(as_begun, judged, "jsonl"), repeats=1, **EXACTLY)
    with pytest.warns(lsm.JudgeWarning, match="was begun with other spaces"):
        lsm.collect(table_of([*outputs, " 4 "], judged, "jsonl"), repeats=2, **EXACTLY)
    assert {request.text for request in server.requests} == {f"<{text}>" for text in [*as_begun, " 4 "]}
    assert server.choices_given == 2 * (len(outputs) + 1)
    with pytest.raises(lsm.InputError, match="text of 1 item changed"):
        lsm.collect(table_of(["9", *outputs[1:]], judged, "jsonl"), repeats=3, **EXACTLY)


def test_a_rebuilt_prompt_has_the_exact_output_unless_the_log_was_begun_without(cli, server):
    def ask(ending, out, repeats, rubric="The sum is right."):
        content = promptfoo_log(False, provider="openai:gpt-4o-mini", value=rubric)
        for result in content["results"]["results"]:
            result["response"]["output"] += ending
        server.requests.clear()
        text = cli("collect", saved("log.json", content), "--out", out, "--repeats", repeats)[1]
        return {request.text.partition("</output>")[0].rpartition(".")[2] for request in server.requests} or text

    assert ask(" \r\n", "exact.jsonl", 1) == {" \r\n\n"}
    assert ask("", "more.jsonl", 1) == ask(" \r\n", "more.jsonl", 2) == {"\n"}
    assert "text of 12 items changed" in ask(" \r\n", "more.jsonl", 3, rubric="The sum is wrong.")


@pytest.mark.parametrize(
    "columns",
    [
        {"question": "input", "answer": "output", "verdict": "verdict"},
        {"user_input": "input", "response": "output", "aspect_critic": "verdict"},  # as Ragas names them
        {"item": "case", "output": "output", "verdict": "verdict"},
    ],
)
def test_line_ends_in_a_csv_file_do_not_change_the_ids_that_are_made_from_its_texts(cli, server, columns):
    texts = {"input": [f"Say\r\n{n}" for n in range(4)], "output": [f" It is\r\n{n}" for n in range(4)]}
    cells = texts | {"verdict": [0, 1, 1, 0], "case": [1, 1, 2, 2]}
    table = pd.DataFrame({name: cells[role] for name, role in columns.items()})
    table.to_csv("table.csv", index=False, lineterminator="\n")
    joined = lsm.read(["table.csv", lsm.collect("table.csv", repeats=1, **EXACTLY)])
    assert sorted(request.text for request in server.requests) == [f"<{text}>" for text in texts["output"]]
    assert joined.groupby("item").size().to_dict() == dict.fromkeys(lsm.read("table.csv")["item"], 2)
