"""Real litellm against a loopback server in each provider's protocol. The errors' wording is the providers' own."""

import itertools
import json
import os
import random
import re
import socket
import subprocess
import time

import pandas as pd
import processes
import pytest
from judge_server import Fault, Thought

import llm_judge_lsm as lsm
from llm_judge_lsm.collecting import runner

GEMINI, CLAUDE, OLLAMA = "gemini/gemini-2.5-flash", "anthropic/claude-sonnet-4-5", "ollama_chat/home-made"
ROUTER, GPT, THINKER = "openrouter/acme/judge", "openai/gpt-4o-mini", "openai/o3-mini"
RESPONDER = "openai/gpt-5-pro"  # litellm asks it through the Responses API
QUOTA = "You exceeded your current quota, please check your plan and billing details."


@pytest.fixture
def collect(server, tmp_path, monkeypatch):
    monkeypatch.setattr(runner, "WAITS", (0.01, 0.01))

    def run(model, items=3, judges=None, answer="answer", **options):
        base = server.url if model.startswith("open") else server.url.removesuffix("/v1")
        grid = {"model": model, "api_base": base, "api_key": "a-key-0123456789", "prompt": "Is {answer} right?"}
        table = pd.DataFrame({"item": range(items), "answer": [f"{answer} {n}" for n in range(items)]})
        options = {"out": tmp_path / "run.jsonl", "repeats": 2} | options
        return lsm.collect(table, grid | (judges or {}), **options)

    return run


def of_google(code, message, status, *details):
    return Fault(code, body={"error": {"code": code, "message": message, "status": status, "details": list(details)}})


def gemini_quota(period, limit=5, seconds="0.403"):
    metric = "generativelanguage.googleapis.com/generate_content_free_tier_requests"
    message = f"{QUOTA}\n* Quota exceeded for metric: {metric}, limit: {limit}\nPlease retry in {seconds}s."
    violation = {"quotaMetric": metric, "quotaId": f"GenerateRequestsPer{period}PerProjectPerModel-FreeTier"}
    return of_google(429, message, "RESOURCE_EXHAUSTED", {"violations": [violation]}, {"retryDelay": "0s"})


def of_anthropic(code, kind, message):
    return Fault(code, body={"type": "error", "error": {"type": kind, "message": message}})


def of_openrouter(code, message, status=None, **metadata):
    return Fault(status or code, body={"error": {"code": code, "message": message, "metadata": metadata}})


def completion(**choice):
    usage = {"prompt_tokens": 100, "completion_tokens": 5, "total_tokens": 105}
    return Fault(200, body={"id": "r", "model": "m", "choices": [{"index": 0} | choice], "usage": usage})


def test_a_providers_own_parameters_are_sent(collect, server, tmp_path):
    assert collect(OLLAMA, judges={"num_ctx": [4096, 8192]}).verdicts == 12
    assert {request.body["options"]["num_ctx"] for request in server.requests} == {4096, 8192}
    safety = [
        {"category": f"HARM_CATEGORY_{harm}", "threshold": "BLOCK_NONE"} for harm in ("HARASSMENT", "HATE_SPEECH")
    ]
    assert collect(GEMINI, judges={"safety_settings": safety}, out=tmp_path / "gemini.jsonl").verdicts == 6
    assert server.requests[-1].body["safetySettings"] == safety
    collect(ROUTER, judges={"provider": {"order": ["acme"]}}, out=tmp_path / "router.jsonl")
    assert server.requests[-1].body["provider"] == {"order": ["acme"]}


@pytest.mark.parametrize(
    ("model", "judges", "message"),
    [
        (OLLAMA, {"reasoning_effort": ["low", "high"]}, "would be one judge"),
        ("mistral/mistral-small-latest", {"reasoning_effort": ["low", "high"]}, "would be one judge"),
        (OLLAMA, {"num_context": 1}, 'Did you mean "num_ctx"'),
        (GEMINI, {"min_p": [0.1, 0.2]}, "Unknown setting"),
        (GPT, {"hf_token": "secret-0123456789"}, "looks like a key"),
        (GPT, {"fallbacks": "openai/other"}, "never gets"),
    ],
)
def test_a_parameter_that_would_make_no_difference_is_refused(collect, server, tmp_path, model, judges, message):
    with pytest.raises(lsm.InputError, match=message):
        collect(model, judges=judges)
    assert (server.requests, list(tmp_path.iterdir())) == ([], [])


def test_a_prompt_that_ollama_would_cut_is_warned_of(collect, recwarn):
    with pytest.warns(lsm.JudgeWarning, match="Ollama cuts.* num_ctx = 16384"):
        collect(OLLAMA, answer="word " * 5000, dry_run=True)
    with pytest.warns(lsm.JudgeWarning, match="num_ctx is 4,096"):
        collect(OLLAMA, judges={"num_ctx": 4096}, answer="word " * 5000, dry_run=True)
    collect(OLLAMA, judges={"num_ctx": 16384}, answer="word " * 5000, dry_run=True)
    collect(OLLAMA, dry_run=True)
    assert not [warning for warning in recwarn if warning.category is lsm.JudgeWarning]


@pytest.mark.parametrize(
    ("model", "refusal"),
    [
        (GPT, ("Yes, but", "content_filter")),
        (GPT, completion(message={"role": "assistant", "content": None, "refusal": "No."}, finish_reason="stop")),
        (RESPONDER, ("I cannot help with that.", "content_filter")),
        (CLAUDE, ("", "content_filter")),
        (GEMINI, ("", "content_filter")),
        (
            GEMINI,
            Fault(200, body={"promptFeedback": {"blockReason": "SAFETY"}, "usageMetadata": {"totalTokenCount": 9}}),
        ),
        (ROUTER, of_openrouter(403, 'm requires moderation. Your input was flagged for "hate"', reasons=["hate"])),
        (GPT, Fault(429, "Request too large for gpt-4o on tokens per min (TPM): Limit 30000, Requested 30601.")),
    ],
)
def test_a_refusal_is_the_items_and_is_not_paid_for_twice(collect, server, model, refusal):
    server.answer = lambda request: refusal if "answer 0" in request.text else "yes"
    log = collect(model, concurrency=1)
    assert (log.verdicts, log.refused, log.unreadable, log.lacking) == (4, 2, 0, 0)
    assert len(server.requests) <= 6
    asked, server.answer = len(server.requests), lambda _: "no"
    assert (collect(model).calls, len(server.requests)) == (0, asked)
    assert collect(model, retry_refused=True).verdicts == 2


@pytest.mark.parametrize(
    ("model", "fault", "remedy"),
    [
        (GEMINI, gemini_quota("Day"), "day's quota"),
        (GEMINI, gemini_quota("Minute", limit=0), "no quota for this model"),
        (
            GEMINI,
            of_google(429, "Your project has exceeded its monthly spending cap.", "RESOURCE_EXHAUSTED"),
            "spending",
        ),
        (GEMINI, of_google(429, "Your prepayment credits are depleted.", "RESOURCE_EXHAUSTED"), "Add credit"),
        (GEMINI, of_google(400, "API key not valid. Please pass a valid API key.", "INVALID_ARGUMENT"), "API key"),
        (
            CLAUDE,
            of_anthropic(400, "invalid_request_error", "You have reached your specified API usage limits."),
            "spending",
        ),
        (CLAUDE, of_anthropic(429, "rate_limit_error", "You have reached your API usage limits: monthly."), "spending"),
        (CLAUDE, of_anthropic(400, "invalid_request_error", "Your credit balance is too low."), "Add credit"),
        (ROUTER, of_openrouter(402, "Insufficient credits. Add more."), "Add credit"),
        (ROUTER, of_openrouter(402, "You requested up to 32000 tokens, but can only afford 27342."), "max_tokens"),
        (ROUTER, of_openrouter(403, "Key limit exceeded (total limit)."), "spending limit"),
        (ROUTER, of_openrouter(429, "Rate limit exceeded: free-models-per-day."), "day's quota"),
        (GPT, Fault(429, "Rate limit reached for gpt-4o-mini on requests per day (RPD): Limit 200."), "day's quota"),
    ],
)
def test_what_waiting_cannot_mend_stops_the_run_even_midway(collect, server, model, fault, remedy):
    server.answer = lambda request: "yes" if "answer 0" in request.text else fault
    with pytest.raises(lsm.SetupError, match=remedy):
        collect(model, 9, repeats=1, concurrency=1)
    assert len(server.requests) == 2
    server.answer = lambda _: "yes"
    assert collect(model, 9, repeats=1).verdicts == 8


@pytest.mark.parametrize(
    ("model", "fault", "pause"),
    [
        (GEMINI, gemini_quota("Minute"), 0.4),
        (GEMINI, of_google(429, "Resource has been exhausted (e.g. check quota).", "RESOURCE_EXHAUSTED"), 0),
        (CLAUDE, of_anthropic(529, "overloaded_error", "Overloaded"), 0),
        (
            ROUTER,
            of_openrouter(402, "This request would exceed your credits given your current in-flight requests."),
            0,
        ),
        (ROUTER, of_openrouter(502, "Provider returned error", status=200), 0),
        (ROUTER, completion(message={"role": "assistant", "content": "No"}, finish_reason="error"), 0),
        ("deepseek/deepseek-chat", ("No", "insufficient_system_resource"), 0),
    ],
)
def test_what_passes_is_waited_out(collect, server, model, fault, pause):
    faults = iter([fault])
    server.answer = lambda _: next(faults, "yes")
    assert lsm.read(collect(model, 1, repeats=1))["verdict"].tolist() == [1]
    first, second = server.requests
    assert second.time - first.time >= pause


@pytest.mark.parametrize("message", ["Multiple candidates is not enabled for this model", "candidateCount must be 1"])
def test_a_gemini_model_without_n_gives_every_repeat(collect, server, message):
    server.answer = lambda request: of_google(400, message, "INVALID_ARGUMENT") if request.choices > 1 else "yes"
    assert collect(GEMINI, repeats=4).verdicts == server.choices_given == 12


@pytest.mark.parametrize("model", [THINKER, GEMINI])
def test_thinking_that_leaves_no_answer_is_explained_and_mended(collect, server, model):
    server.answer = lambda _: Thought(900)
    with pytest.raises(lsm.SetupError, match=r'190 tokens on thinking.*Raise "max_tokens"'):
        collect(model, 40, {"max_tokens": 200}, concurrency=2)
    assert len(server.requests) < 10
    log = collect(model, 40, {"max_tokens": 2000})
    assert (log.verdicts, lsm.read(log)["verdict"].count(), len(lsm.read(log))) == (80, 80, 80)


@pytest.mark.parametrize("model", [THINKER, GEMINI])
def test_the_estimate_counts_thinking_and_then_learns(collect, server, model):
    server.answer = lambda _: Thought(900)
    guess, paid = collect(model, dry_run=True), collect(model)
    assert guess.cost == pytest.approx(paid.cost, rel=0.3)
    assert "thinks for 1,000 tokens" in str(guess)
    assert collect(model, repeats=4, dry_run=True).cost == pytest.approx(paid.cost)


@pytest.mark.parametrize(("model", "seed"), [*itertools.product([THINKER, GEMINI, "openai/unknown"], range(2))])
def test_the_cap_holds_however_long_a_reply_is(collect, server, model, seed):
    rng, prices = random.Random(seed), {"input_cost_per_token": 1e-7, "output_cost_per_token": 1e-5}
    server.answer = lambda _: Thought(int(rng.lognormvariate(6, 1.5)))
    log = collect(model, 60, prices, max_cost=0.5)
    billed = 1e-5 * server.tokens_written + 1e-7 * 100 * len(server.requests)
    assert log.capped
    assert 0.2 < billed <= 0.5
    assert (log.cost, log.unreadable) == (pytest.approx(billed), 0)
    assert collect(model, 60, prices, max_cost=100).verdicts == log.lacking


def test_many_unreadable_replies_stop_the_run_and_one_is_shown(collect, server):
    server.answer = lambda _: "Lovely \x1b[31mweather"
    with pytest.raises(lsm.SetupError, match=r'Stopped early: 100%.*"Lovely \\x1b\[31mweather"'):
        collect(GPT, 200)
    assert len(server.requests) < 25
    assert "Lovely" in str(collect(GPT, 30, keep_going=True))
    server.answer = lambda _: "yes"
    assert collect(GPT, 30, {"prompt": "{answer}? Say yes or no."}).verdicts == 60


def test_a_few_unreadable_replies_do_not(collect, server):
    server.answer = lambda request: "Hmm" if request.text.endswith("0 right?") else "yes"
    assert collect(GPT, 60).unreadable == 12


def test_a_dry_run_makes_no_connection_and_a_run_only_to_its_server(collect, server, monkeypatch):
    tried = []

    def looked_up(host, port, *rest, real=socket.getaddrinfo, **more):
        tried.append((host, port))
        if port != server.server_port:
            raise OSError("not the test's server")
        return real(host, port, *rest, **more)

    monkeypatch.setattr(socket, "getaddrinfo", looked_up)
    for model in (OLLAMA, "ollama/home-made", "huggingface/acme/judge", CLAUDE, GEMINI, ROUTER, "hosted_vllm/m"):
        effort = {"reasoning_effort": "low"} if model in (OLLAMA, CLAUDE) else {}
        assert collect(model, judges=effort, dry_run=True).verdicts == 6
    assert (tried, server.requests) == ([], [])
    collect(OLLAMA)
    assert {port for _, port in tried} <= {server.server_port}


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="needs a pseudo-terminal")
def test_a_terminal_shows_progress_before_litellm_has_loaded_and_before_the_first_reply(server, tmp_path):
    import pty
    import termios

    (tmp_path / "items.jsonl").write_text(json.dumps({"item": 1, "answer": "a"}))
    (tmp_path / "prompt.txt").write_text("{answer}")
    args = ["collect", "items.jsonl", "--model", GPT, "--prompt", "prompt.txt", "--out", "run.jsonl"]
    (ours, theirs), server.delay, screen, first = pty.openpty(), 1, "", None
    termios.tcsetwinsize(theirs, (24, 100))
    with subprocess.Popen(processes.command(*args), stderr=theirs, cwd=tmp_path) as process:
        while "0 calls" not in screen:
            screen += os.read(ours, 1000).decode(errors="replace")
            first = first or screen
        shown = time.monotonic()
    assert (process.returncode, "loading litellm" in first) == (0, True)
    assert shown < server.requests[0].time + server.delay


def test_parameters_are_checked_together(collect, server, tmp_path):
    with pytest.raises(lsm.InputError, match=r"accept temperature = 0\.5 together with reasoning_effort = 'high'"):
        collect("openai/gpt-5.1", judges={"temperature": 0.5, "reasoning_effort": "high"}, dry_run=True)
    with pytest.raises(lsm.InputError, match=r"accept presence_penalty = 1\. Remove"):
        collect("openai/gpt-5.5", judges={"temperature": 0.5, "presence_penalty": 1, "reasoning_effort": "none"})
    log = collect("openai/gpt-5.5", 1, {"temperature": 0.5, "reasoning_effort": "none"})
    assert lsm.collect(log, out=tmp_path / "more.jsonl", repeats=1).verdicts == 1
    sent = [(request.body["temperature"], request.body["reasoning_effort"]) for request in server.requests]
    assert sent == [(0.5, "none")] * 2


@pytest.mark.parametrize("model", [OLLAMA, "ollama/home-made", RESPONDER])
def test_a_reply_that_was_cut_off_gives_no_verdict(collect, server, model):
    server.answer = lambda request: ("The answer is correct", "length" if "answer 0" in request.text else "stop")
    log = collect(model, repeats=1)
    assert (log.verdicts, log.unreadable, "It was cut off" in str(log)) == (2, 1, True)


def test_the_cap_gives_more_room_to_a_reply_that_ollama_cut_off(collect, server):
    server.answer = lambda _: Thought(1200)
    prices = {"input_cost_per_token": 1e-7, "output_cost_per_token": 1e-6}
    assert collect("ollama/home-made", 1, prices, repeats=1, max_cost=1).verdicts == 1


def test_the_messages_of_one_response_stay_apart(collect, server):
    server.answer = lambda request: f"Checking {re.search('answer .', request.text)[0]}\n\nVerdict: no"
    table = lsm.read(collect(RESPONDER, judges={"structured": False}, repeats=1)).sort_values("item")
    assert table["reason"].tolist() == [f"Checking answer {n}\n\nVerdict: no" for n in range(3)]
    assert table["verdict"].tolist() == [0] * 3


@pytest.mark.parametrize(
    ("model", "judges", "tokens"),
    [
        (CLAUDE, {}, None),
        ("anthropic/claude-opus-5", {}, "1,000"),
        ("anthropic/claude-opus-5", {"thinking": {"type": "disabled"}}, None),
        ("anthropic/claude-opus-5", {"reasoning_effort": "none"}, None),
        ("anthropic/claude-fable-5", {}, "1,000"),
        ("anthropic/claude-fable-5", {"reasoning_effort": "low"}, "400"),
        ("anthropic/claude-fable-5", {"thinking": {"type": "disabled"}}, "1,000"),
        ("anthropic/claude-sonnet-5-5", {"thinking": {"type": "disabled"}}, None),
    ],
)
def test_the_estimate_knows_which_models_think_unasked(collect, model, judges, tokens):
    guess = re.search(r"thinks\s+for\s+(\S+)", str(collect(model, judges=judges, dry_run=True)))
    assert (guess and guess[1]) == tokens
