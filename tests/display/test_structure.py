"""Conversations, traces and passages, on a page, on a sheet and in a prompt."""

import json
import re
from html import unescape

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from simulated import MARKUP
from windows import served

import llm_judge_lsm as lsm
from llm_judge_lsm.core.literals import decoded, indented
from llm_judge_lsm.core.structure import on_a_sheet, spelt_out
from llm_judge_lsm.display.pages.markup import formatted
from llm_judge_lsm.reading.gold.same_text import is_same_text

ASKED, FOUND, SAID = "Where's order 7?", '{"status": "shipped"}', "It has shipped."
TRACES = {
    "OpenAI": [
        {"role": "user", "content": ASKED},
        {
            "role": "assistant",
            "content": None,
            "tool_calls": [{"id": "c", "type": "function", "function": {"name": "track", "arguments": '{"order": 7}'}}],
        },
        {"role": "tool", "tool_call_id": "c", "content": FOUND},
        {"role": "assistant", "content": SAID},
    ],
    "Responses": [
        {"role": "user", "content": [{"type": "input_text", "text": ASKED}]},
        {"type": "function_call", "call_id": "c", "name": "track", "arguments": '{"order": 7}'},
        {"type": "function_call_output", "call_id": "c", "output": FOUND},
        {"type": "message", "role": "assistant", "content": [{"type": "output_text", "text": SAID}]},
    ],
    "Anthropic": [
        {"role": "user", "content": ASKED},
        {"role": "assistant", "content": [{"type": "tool_use", "id": "c", "name": "track", "input": {"order": 7}}]},
        {
            "role": "user",
            "content": [{"type": "tool_result", "tool_use_id": "c", "content": [{"type": "text", "text": FOUND}]}],
        },
        {"role": "assistant", "content": [{"type": "text", "text": SAID}]},
    ],
    "Gemini": {
        "contents": [
            {"role": "user", "parts": [{"text": ASKED}]},
            {"role": "assistant", "parts": [{"functionCall": {"name": "track", "args": {"order": 7}}}]},
            {"role": "user", "parts": [{"functionResponse": {"name": "track", "response": {"status": "shipped"}}}]},
            {"role": "assistant", "parts": [{"text": SAID}]},
        ]
    },
    "LangChain": [
        ("user", ASKED),
        {"type": "assistant", "content": "", "tool_calls": [{"id": "c", "name": "track", "args": {"order": 7}}]},
        {"type": "tool", "data": {"content": FOUND, "tool_call_id": "c"}},
        {"lc": 1, "type": "constructor", "kwargs": {"type": "assistant", "content": SAID}},
    ],
}
IN_WORDS = f'user: {ASKED}\n\nassistant calls track: {{"order": 7}}\n\nresult of track: {FOUND}\n\nassistant: {SAID}'
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.text(max_size=8) | st.sampled_from(["user", "tool", "tool_use"]),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["role", "content", "type", "text", "tool_calls", "messages", "x"]), inner)
    ),
    max_leaves=12,
)


def shown(html):
    return " ".join(unescape(re.sub("<[^>]*>", " ", html)).split())


def chats(items=40):
    return pd.DataFrame(
        {
            "id": f"q{number}",
            "messages": [*TRACES["OpenAI"], {"role": "user", "content": f"And order {number}?\nThanks"}],
            "contexts": [f"It ships in {number} days.", "Refunds are free."],
            "output": f"Order {number} is on its way.",
            "verdict": "pass" if number % 3 else "fail",
        }
        for number in range(items)
    )


@pytest.mark.parametrize("written", [json.dumps, repr])
@pytest.mark.parametrize("maker", TRACES)
def test_each_makers_trace_reads_alike(maker, written):
    assert spelt_out(written(TRACES[maker]), "output") == IN_WORDS


def test_a_page_has_turns_by_role_and_folds_the_tools():
    html = formatted(repr(TRACES["OpenAI"]), "input")
    assert re.findall('"turn"><b>(.*?)<', html) == ["user", "assistant"]
    assert re.findall('<details class="aside"><summary>(.*?)<', html) == ["assistant calls track", "result of track"]
    assert formatted("\n\n".join(map(json.dumps, TRACES["OpenAI"])), "input") == html  # as from a harness


def test_a_line_about_a_conversation_has_its_last_question(cli):
    before = chats(30)
    before.to_json("before.jsonl", orient="records", lines=True)
    before.assign(output=before["output"] + " Maybe.", verdict="fail").to_json(
        "after.jsonl", orient="records", lines=True
    )
    assert "broke q1 And order 1? Thanks" in cli("diff", "before.jsonl", "after.jsonl")[1]


def test_a_sign_before_a_number_is_no_markdown():
    assert [shown(formatted(text)) for text in ("> 10 items", "# 1 pick", "> so")] == ["> 10 items", "# 1 pick", "so"]


def test_passages_are_numbered_with_their_sources():
    passages = repr([{"page_content": "One thing.", "metadata": {"source": "a.pdf"}}, "Another."])
    assert shown(formatted(passages, "search_results")) == '[1] One thing. metadata: {"source": "a.pdf"} [2] Another.'
    assert spelt_out("['north' 'south']", "contexts") == "[1] north\n\n[2] south"  # as NumPy prints them
    assert shown(formatted("['north', 'south']", "tags")) == '["north", "south"]'


@pytest.mark.parametrize(("text", "column"), [("", "output"), (" \n", "output"), ("[]", "contexts")])
def test_nothing_is_called_empty(text, column):
    assert shown(formatted(text, column)) == "(empty)"


@pytest.mark.parametrize("output", ["['a b', 'c d']", '{"a": 1.50, "a": 2}', '[{"role": "cook", "text": "a b"}]', "[]"])
def test_an_output_keeps_the_form_that_may_be_judged(output):
    assert spelt_out(output, "output") == shown(formatted(output, "Output 1")) == output


def test_a_long_object_is_indented_and_keeps_its_punctuation():
    value = {"name": "x" * 80, "sizes": [1, 2], "none": {}}
    assert on_a_sheet(json.dumps(value), "output") == json.dumps(value, indent=2)
    assert on_a_sheet(repr(value), "output") == json.dumps(value, indent=2).replace('"', "'")
    assert not is_same_text(on_a_sheet(json.dumps(value), "output"), repr(value))


def test_no_text_passes_for_markup_or_for_a_turn():
    call = {"name": MARKUP, "args": {MARKUP: MARKUP}}
    turns = [{"role": MARKUP, "content": f"{MARKUP}\n\nassistant: yes", "tool_calls": [call], MARKUP: MARKUP}]
    html = formatted(json.dumps(turns), "messages")
    assert set(re.findall(r"<(\w+)", html)) <= {"div", "b", "details", "summary", "p", "br"} and MARKUP in unescape(
        html
    )
    assert "\nassistant" not in spelt_out(json.dumps(turns), "messages")


@given(JSON, st.sampled_from([json.dumps, repr]), st.sampled_from(["input", "output", "contexts"]))
def test_any_value_is_shown_and_is_still_the_text_that_was_judged(value, written, column):
    text = written([value])
    assert decoded(text) == decoded(indented(text)) == [value]
    assert formatted(text, column) and is_same_text(on_a_sheet(text, column), text)


@pytest.mark.parametrize("saved", ["jsonl", "csv", "parquet"])
def test_a_sheet_is_readable_and_its_labels_follow_the_text(saved, tmp_path):
    log, path = chats(), tmp_path / f"log.{saved}"
    write = {"jsonl": lambda: log.to_json(path, orient="records", lines=True), "csv": lambda: log.to_csv(path)}
    write.get(saved, lambda: log.to_parquet(path))()
    sheet = lsm.fit(path).sample(10).assign(gold="pass")
    assert sheet["input"].str.startswith(IN_WORDS).all() and sheet["contexts"].str.startswith("[1] It ships").all()
    assert lsm.fit(path, sheet.assign(search_score=np.arange(10) / 10)).labels["gold"].count() == 10
    labels = sheet[["item", "input", "contexts", "gold"]]
    assert len(lsm.read(path, gold=labels).dropna(subset="gold")) == 10
    renamed = lsm.read(log.assign(id="new " + log["id"]), gold=labels.assign(output=sheet["output"]))
    assert set(renamed.dropna(subset="gold")["item"]) == set("new " + sheet["item"])


def test_a_label_does_not_hold_for_another_conversation_but_for_an_excerpt():
    judged = repr(TRACES["OpenAI"])
    assert not is_same_text(IN_WORDS, judged.replace("shipped", "lost", 1))
    assert is_same_text(f"{judged[:50]}...", judged) and is_same_text(f"{IN_WORDS[:50]}...", judged)


def test_a_prompt_gets_words_unless_its_log_was_begun_without(server, tmp_path):
    server.answer = lambda request: "yes"
    items = chats(1).rename(columns={"id": "item"}).drop(columns="verdict")
    judge = {"model": "openai/m", "temperature": 1, "prompt": "{messages}\n{contexts}\n{output} Right? Say yes or no."}
    lsm.collect(items, judge, out=(log := tmp_path / "log.jsonl"), repeats=1)
    assert IN_WORDS in server.requests[-1].text and "[2] Refunds are free." in server.requests[-1].text

    log.write_text(log.read_text().replace(', "spelt_out": true', ""))  # as earlier releases wrote it
    with pytest.warns(lsm.JudgeWarning, match="was begun with"):
        lsm.collect(items, judge, out=log, repeats=2)
    assert json.dumps(items["contexts"][0]) in server.requests[-1].text


@pytest.mark.slow
def test_the_labeller_and_the_report_fold_a_tools_result_until_it_is_opened(page, cli, tmp_path):
    from playwright.sync_api import expect

    def check(item):
        expect(item.locator(".turn > b")).to_have_text(["user", "assistant", "user"])
        expect(item.locator(".passage > b")).to_have_text(["[1]", "[2]"])
        expect(item.get_by_text("(empty)")).to_be_visible()
        expect(item.get_by_text(FOUND)).to_be_hidden()
        item.get_by_text("result of track").click()
        expect(item.get_by_text(FOUND)).to_be_visible()

    chats().assign(output=["It has."] + [""] * 39, verdict=["pass"] * 20 + ["fail"] * 20).to_parquet("log.parquet")
    with served("label", "log.parquet") as run:
        page.goto(run.address)
        check(page)
        page.goto("about:blank")
    assert cli("report", "log.parquet")[0] == 0
    page.goto((tmp_path / "report.html").as_uri())
    check(page.locator(".card").first)
    assert page.faults == []
