import re
import time

import pandas as pd
import pytest
from lives import shown, versions
from windows import Window, served

import llm_judge_lsm as lsm

BEFORE, AFTER = versions(1, old=0.4, new=0.95, edited=0.6, kept=0.1)
TRUTH = pd.concat([BEFORE, AFTER]).drop_duplicates("output").set_index("output")["should"]
KEYS = {"pass": "y", "fail": "n"}


def asked(window):
    return re.search(r'card asked">.*?(Reply \w to \w+)', window.parts["item"], re.S)[1]


@pytest.fixture
def widget(tmp_path):
    runs = (
        shown(log).assign(system=name, reason="the judge thinks so")
        for log, name in ((BEFORE, "old"), (AFTER, "tuned"))
    )
    return lsm.label(lsm.diff(*runs), tmp_path / "gold.csv")


@pytest.mark.slow
def test_it_is_blind_and_stops_once_the_answer_is_clear(widget, tmp_path):
    window, seen = Window(widget), []
    while window.state["item"]:
        assert not re.search(r"tuned|\bold\b|before|after|judge thinks", window.text("item") + window.text("last"))
        assert len(re.findall("Reply", window.text("item"))) == 2 and window.text("item").count("What is asked") == 1
        seen.append(asked(window))
        window.press(KEYS[TRUTH[seen[-1]]])
    assert 20 <= len(seen) <= 60 and len(seen) % 2 == 0 and {text[6] for text in seen[::2]} == {"a", "b"}
    assert "The answer is clear" in window.text("answers") and "Better" in window.caught_up().text("end")
    again = lsm.diff(shown(BEFORE), shown(AFTER), gold=tmp_path / "gold.csv")
    assert widget.result.status == again.status == "better" and f"with {len(seen)} labels" in str(again)
    assert asked(window.set("more")) not in seen


def test_undo_skip_and_a_second_person(widget):
    window = Window(widget).set(rater="Ann")
    first = asked(window)
    assert asked(window.press("y").press("u")) == first
    assert asked(window.press("s")).split()[-1] != first.split()[-1]
    assert asked(Window(widget).set(rater="Bo")) == first


@pytest.mark.slow
def test_from_two_inspect_logs_to_a_decided_change(request, server, cli, monkeypatch, tmp_path):
    inspect_ai = pytest.importorskip("inspect_ai")
    from inspect_ai.dataset import Sample
    from inspect_ai.model import get_model
    from inspect_ai.scorer import model_graded_qa
    from inspect_parts import stored
    from playwright.sync_api import expect

    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    verdicts = pd.concat([BEFORE, AFTER]).drop_duplicates("output").set_index("output")["verdict"]
    server.answer = lambda request: "GRADE: " + "IC"[verdicts[re.search(r"Reply \w to \w+", request.text)[0]] == "pass"]
    judge = get_model("openai-api/mock/judge", base_url=server.url, api_key="none")
    logs = []
    for name, log in (("z", BEFORE[:100]), ("a", AFTER[:100])):
        samples = [Sample(input=row.input, target="right", id=row.item) for row in log.itertuples()]
        task = inspect_ai.Task(
            samples, solver=stored(dict(log[["item", "output"]].to_numpy())), scorer=model_graded_qa(model=judge)
        )
        done = inspect_ai.eval(task, model="mockllm/model", log_dir="logs", display="none")[0]
        logs.append((tmp_path / done.location).rename(tmp_path / "logs" / f"{name}.eval"))
    assert list(lsm.track("logs").runs.index) == ["z", "a"]
    assert "UNCORRECTED" in cli("diff", *logs)[1]

    page = request.getfixturevalue("page")  # only now, as Inspect runs its own event loop
    with served("label", *logs) as labeller:
        page.goto(labeller.address)
        for done in range(200):
            expect(page.locator(".count")).to_contain_text(re.compile(f"^{done} of"))
            if not page.locator(".asked").count():
                break
            time.sleep(0.3)  # a quicker answer is taken for a double press
            page.keyboard.press(KEYS[TRUTH[re.search(r"Reply \w to \w+", page.locator(".asked").text_content())[0]]])
        expect(page.locator(".tile")).to_contain_text("Better")
        page.goto("about:blank")
    assert "Better" in labeller.printed and (page.faults, page.outside) == ([], [])
    assert "Better" in cli("diff", *logs, "--gold", "gold.csv")[1]
