"""Asking in both orders, and for token probabilities: real litellm against a loopback server."""

import pandas as pd
import pytest
from judge_server import Fault

import llm_judge_lsm as lsm

PAIRS = pd.DataFrame({"item": ["x", "y", "z"], "new": ["good", "bad", "bad"], "old": ["bad", "good", "bad"]})
TO_TEN = list(range(1, 11))
PAIRWISE = {"prompt": "A: {new} B: {old}", "pair": ["new", "old"]}


@pytest.fixture
def collect(server, tmp_path):
    def run(judges, repeats=1, **options):
        grid = {"model": "openai/gpt-4o-mini", "api_base": server.url, "prompt": "Is {new} right?", **judges}
        return lsm.collect(PAIRS, grid, out=tmp_path / "run.jsonl", repeats=repeats, **options)

    return run


def test_pairs_are_asked_in_both_orders_and_logged_by_system(collect, server):
    server.answer = lambda request: "Winner: B" if "B: good" in request.text else "[[A]]"
    assert (collect(PAIRWISE, 2, dry_run=True).calls, collect(PAIRWISE, 2).calls) == (6, 6)
    log = collect(PAIRWISE, 3)
    assert log.verdicts == 6
    verdicts = lsm.read(log).groupby(["item", "order"])["verdict"].agg("".join)
    assert verdicts.tolist() == ["aaa", "aaa", "bbb", "bbb", "aaa", "bbb"]
    assert tuple(lsm.fit(log).judges.iloc[0][["position_bias", "flip_rate"]]) == pytest.approx((1 / 3, 1 / 3))
    with pytest.raises(lsm.Error, match=r"changed since .* \(pair\)"):
        collect({"prompt": PAIRWISE["prompt"], "classes": ["a", "b", "tie"]})


@pytest.mark.parametrize(
    ("judges", "options", "said"),
    [
        ({"pair": ["new"]}, {}, "names two columns"),
        ({"pair": ["new", "old"]}, {}, "does not show it"),
        (PAIRWISE, {"adaptive": True}, "Leave out `adaptive=True`"),
    ],
)
def test_a_faulty_pair_is_refused_before_any_call(collect, server, judges, options, said):
    with pytest.raises(lsm.Error, match=said):
        collect(judges, **options)
    assert not server.requests


@pytest.mark.parametrize(
    ("reply", "verdict"),
    [
        ("B", "b"),
        ("Tie.", "tie"),
        ('{"reason": "A is long", "verdict": "b"}', "b"),
        ("Assistant A errs. My final verdict is [[B>>A]]", "b"),
        ("[[A=B]]", "tie"),
        ("[[C]]", "tie"),
        ("Both are fine.\n\n**Verdict:** it's a tie", "tie"),
        ("Response B is better than A.", "b"),
        ("A\n\nIt is more exact than B.", "a"),
        ("It is worse than A.", None),
        ("Answer A: fine\nAnswer B: fine", None),
        ("A good question. I cannot say.", None),
        ("Verdict: A or B", None),
        ("I would not pick B", None),
    ],
)
def test_replies_about_pairs(reply, verdict):
    assert lsm.parse_reply(reply, ["a", "b", "tie"]) == verdict


@pytest.mark.parametrize(
    ("classes", "tokens", "score"),
    [
        (["no", "yes"], [{"Yes": 0.6, "yes": 0.1, "No": 0.2, "I": 0.1}], 0.7 / 0.9),
        (["no", "yes"], [{"No": 0.7, "Yes": 0.3}, {",": 1}, {" it": 1}, {" is": 1}, {" wrong": 1}, {" here": 1}], 0.3),
        (["no", "yes"], [{"No": 1}, {" flaw.": 1}, {" Verdict:": 1}, {" yes": 0.8, " no": 0.2}], 0.8),
        (["no", "yes"], [{'{"verdict":': 1}, {'"no': 0.99, "x": 0.001}, {'"}': 1}], 0.001 / 0.991),
        (["incorrect", "correct"], [{"Inc": 0.9, "Correct": 0.1}, {"orrect": 1}], 0.1),
        ([1, 2, 3], [{"Score:": 1}, {" 2": 0.5, " 3": 0.3, " 1": 0.2}], 2.1),
        (TO_TEN, [{"Score: ": 1}, {"9": 0.6, "1": 0.4}], 9.4),
        (TO_TEN, [{"Score: ": 1}, {"2": 0.6, "1": 0.4}], 1.6),
        (TO_TEN, [{"Score: ": 1}, {"1": 0.6, "9": 0.4}, {"0": 1}], 9.6),
        (TO_TEN, [{"Score: ": 1}, {"1": 0.5, "9": 0.5}, {"0": 0.8, ".": 0.2}], 8.6),
        (TO_TEN, [{"Score: ": 1}, {"1": 1}, {".": 0.5, "0": 0.1}], 1.9),
        (TO_TEN, [{"Score: ": 1}, {"1": 0.6, "2": 0.4}, {"/": 1}, {"1": 1}, {"0": 1}], 1.4),
        (TO_TEN, [{"Score: ": 1}, {"1": 0.6, "9": 0.4}, {"0": 1}, {"/": 1}, {"1": 1}, {"0": 1}], 9.6),
        (TO_TEN, [{"Score: ": 1}, {"9": 0.6, "10": 0.3, "1": 0.1}], 8.5),
    ],
)
def test_the_verdicts_token_gives_the_score(collect, server, classes, tokens, score):
    server.answer = lambda request: tokens
    log = collect({"logprobs": True, "classes": classes})
    assert (server.requests[0].body["logprobs"], server.requests[0].body["top_logprobs"]) == (True, 5)
    assert lsm.read(log, scale="score")["score"].tolist() == pytest.approx([score] * 3)
    assert lsm.fit(log).scale != "score"


def test_a_provider_that_refuses_them_still_gives_verdicts(collect, server):
    server.answer = lambda request: Fault(400, "logprobs is not supported") if "logprobs" in request.body else "yes"
    with pytest.warns(lsm.JudgeWarning, match="gives no token probabilities"):
        assert collect({"logprobs": True}).verdicts == 3
