"""What the labeller shows of an item, what it hides, and in which words it asks."""

import re

import numpy as np
import pandas as pd
import pytest
from lives import shown, versions
from simulated import filled_in, one_verdict, preferences, several_criteria, tally_in
from windows import Window

import llm_judge_lsm as lsm
from llm_judge_lsm.analysis.blinding import for_a_labeller
from llm_judge_lsm.answers.scale import Rating
from llm_judge_lsm.answers.yes_no import YesNo

SIZE = 40
NUMBERS = range(SIZE)
PASSES = np.arange(SIZE) % 3 > 0
LOG = pd.DataFrame(
    {
        "id": [f"t{n}" for n in NUMBERS],
        "question": [f"Where is order {n}?" for n in NUMBERS],
        "answer": [f"Order {n} ships on Monday." for n in NUMBERS],
        "tone_verdict": np.where(PASSES, "pass", "fail"),
    }
)
OF_THE_ITEM = {
    "search_results": [[{"text": f"Passage {n}", "score": 0.8}] for n in NUMBERS],
    "customer_feedback": [f"The assistant kept me waiting {n} days." for n in NUMBERS],
    "raw_text": [f"hi my order {n} is late" for n in NUMBERS],
    "trace": [[{"role": "tool", "content": f"The response code was {n}"}] for n in NUMBERS],
    "tool_result": [f"Order {n} was found." for n in NUMBERS],
    "account": [{"plan": "basic", "orders": n} for n in NUMBERS],
    "agent_reasoning": [f"I should look up order {n}." for n in NUMBERS],
    "human_message": [f"Please find order {n}." for n in NUMBERS],
    "expected_result": [f"A date for order {n}." for n in NUMBERS],
    "order_value": [n * 37 % 11 for n in NUMBERS],
}
OF_THE_JUDGE = {
    "feedback": [f"Could be warmer, as in {n}." for n in NUMBERS],
    "tone_notes": [f"Could be warmer, as in {n}." for n in NUMBERS],
    "detailed_feedback": [f"Could be warmer, as in {n}." for n in NUMBERS],
    "chain_of_thought": [f"Could be warmer, as in {n}." for n in NUMBERS],
    "qa_notes": [f"The response has {n} slips." for n in NUMBERS],
    "raw_text": [f"{'Fine' if passes else 'Poor'}, as line {n} shows." for n, passes in enumerate(PASSES)],
    "human_notes": [f"I would let {n} pass." for n in NUMBERS],
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "gold.csv"


def labeller(*args, **options):
    return Window(lsm.label(*args, **options))


def hidden_in(window):
    return re.findall(r'aria-pressed="\w+">(.*?)<', window.parts["item"])


def ratings_in(window):
    return re.findall(r'data-action="answer (.*?)"', window.html)


def test_an_items_own_columns_are_on_the_page_and_the_sheet_and_move_no_label(path):
    log = LOG.assign(**OF_THE_ITEM, explanation="Could be warmer.")
    window = labeller(log, path)
    assert set(OF_THE_ITEM) <= set(window.text("item").split()) and hidden_in(window) == ["explanation"]
    sheet = lsm.fit(log).sample(5)
    assert set(OF_THE_ITEM) <= set(sheet) and "explanation" not in sheet
    sheet.assign(gold="pass").to_csv(path, index=False)
    assert lsm.read(log, gold=path)["gold"].count() == 5
    usual = {name: OF_THE_ITEM[name] for name in ("search_results", "customer_feedback", "raw_text")}
    with_them, without = tally_in(LOG.assign(**usual)), tally_in(LOG)
    assert with_them.ties.equals(without.ties) and (with_them.fingerprints == without.fingerprints).all()
    assert with_them.reasons is None


@pytest.mark.parametrize("name", OF_THE_JUDGE)
def test_what_the_judge_or_another_labeller_wrote_is_hidden(name):
    for log in (LOG, LOG.rename(columns={"id": "item", "tone_verdict": "verdict"})):
        assert name not in for_a_labeller(tally_in(log.assign(**{name: OF_THE_JUDGE[name]})), "tone")


def test_the_scores_of_passages_and_the_results_of_tools_are_no_verdicts():
    lists = {
        "search_results": [[{"text": f"Passage {k}", "score": k / 4} for k in range(3)]] * SIZE,
        "tool_calls": [[{"name": "find", "result": "ok"}, {"name": "mail", "result": "failed"}]] * SIZE,
    }
    tally = tally_in(LOG.assign(**lists))
    assert tally.counts.sum(axis=(0, 1)).tolist() == [(~PASSES).sum(), PASSES.sum()]
    assert set(lists) <= set(for_a_labeller(tally, "tone"))
    claims = [[{"claim": f"Line {n}", "verdict": 1}] for n in NUMBERS]
    plain = LOG.rename(columns={"tone_verdict": "verdict"})
    assert "claims" not in for_a_labeller(tally_in(plain.assign(claims=claims)), None)


def test_a_hidden_column_is_listed_on_every_item_and_shown_on_request(path):
    log = LOG.assign(judge_notes=np.where(PASSES, None, "Too curt."), confidence=0.625)
    window = labeller(log, path)
    assert "0.625" not in window.html
    window.set(**{"show confidence": "yes"})
    verdicts = set()
    while len(verdicts) < 2:
        verdicts.add(PASSES[int(window.item[1:])])
        assert hidden_in(window) == ["confidence", "judge_notes"]
        assert "0.625" in window.parts["item"] and "Too curt" not in window.parts["item"]
        window.press("y")


def test_two_versions_show_their_passages_and_hide_what_tells_them_apart(path):
    runs = [
        shown(log).assign(search_results=[[f"doc{side}"]] * len(log), topic="billing", queue=f"lane-{side}")
        for side, log in enumerate(versions(1, size=SIZE))
    ]
    change = lsm.diff(*runs)
    window = labeller(change, path)
    assert all(text in window.text("item") for text in ("doc0", "doc1", "billing")) and "lane-" not in window.html
    assert hidden_in(window) == ["queue"] and "search_results" in change.sample(2)
    target = window.text("progress").split()[-1]
    assert window.press("y").text("progress") == f"1 of {target}"


@pytest.mark.parametrize(
    ("given", "offered"),
    [
        ("2 3 4", "1 2 3 4 5"),
        ("1 2 3 4", "1 2 3 4 5"),
        ("0 2 4", "0 1 2 3 4 5"),
        ("1 2 3", "1 2 3"),
        ("6 8", "1 2 3 4 5 6 7 8 9 10"),
        ("3.5 4 4.5", "1 1.5 2 2.5 3 3.5 4 4.5 5"),
        ("0.25 0.5 0.75", "0 0.25 0.5 0.75 1"),
        ("40 60 80", "0 20 40 60 80 100"),
        ("37 52 80", "0 37 52 80 100"),
        ("-1 0 2", "-2 -1 0 1 2"),
    ],
)
def test_the_whole_scale_is_offered(given, offered):
    kind = Rating(tuple(given.split()))
    assert [choice.gold for choice in kind.reaching(kind.usual_ends).choices] == offered.split()


def test_a_scale_is_widened_on_the_page_unless_its_classes_were_listed(path):
    log = LOG.drop(columns="tone_verdict").assign(verdict=[2, 3, 4, 4] * 10)
    window = labeller(log, path, scale="ordinal")
    assert ratings_in(window) == list("12345")
    assert ratings_in(window.set(**{"lowest ": "0", "highest ": "7"})) == list("01234567")
    assert ratings_in(window.press("7").set(**{"lowest ": "3", "highest ": "many"})) == list("2345")
    assert pd.read_csv(path)["gold"].tolist() == [7] and "7" in ratings_in(labeller(log, path, scale="ordinal"))
    listed = labeller(log, path.with_name("other.csv"), scale="ordinal", classes=[2, 3, 4])
    assert ratings_in(listed) == list("234") and "Highest rating" not in listed.html


@pytest.mark.parametrize(
    ("classes", "criterion", "question", "y_saves"),
    [
        ("no yes", "toxic", "Is this toxic?", "yes"),
        ("1 0", "toxic", "Is this toxic?", "1"),
        ("false true", "is_on_topic", "Is this on topic?", "true"),
        ("no yes", "toxicity", '"toxicity": yes or no?', "yes"),
        ("0 1", "", "Your verdict: yes or no?", "1"),
        ("pass fail", "tone", 'Should this pass on "tone"?', "pass"),
        ("incorrect correct", "", "Is this correct?", "correct"),
        ("negative positive", "mood", 'What is the right verdict on "mood"?', "positive"),
    ],
)
def test_yes_and_no_are_asked_plainly(classes, criterion, question, y_saves):
    kind = YesNo(tuple(classes.split()))
    assert (kind.question(criterion), {each.key: each.gold for each in kind.choices}["y"]) == (question, y_saves)


def test_a_pairs_answer_is_told_back_in_the_words_of_its_buttons(path):
    table = preferences({"mine": 0.5, "theirs": 0}, items=SIZE, labelled=0).drop(columns="gold")
    window, places = labeller(table.assign(output_a="good", output_b="bad", verdict="a"), path), set()
    while len(places) < 2:
        places.add(place := 1 if window.text("item").index("good") < window.text("item").index("bad") else 2)
        told = window.press("2").text("last")
        assert f"Output {place} is mine" in told
        assert re.findall(r"\w+ is better", told.partition("you said: ")[2])[:2] == [
            "2 is better",
            f"{place} is better",
        ]


def test_the_judge_is_heard_on_every_criterion_of_the_last_item(path):
    window = labeller(several_criteria(safety=0.5, tone=0.9)[0], path).press("y")
    assert not window.text("last")
    assert re.findall(r'on "(\w+)".*?you said: (\w+)', window.press("n").text("last")) == [
        ("safety", "Pass"),
        ("tone", "Fail"),
    ]


def test_two_people_who_differ_see_one_count(path):
    log, truth = one_verdict(100, prevalence=0.5)
    ann = filled_in(lsm.fit(log).sample(30), truth).assign(rater="Ann")
    bo = ann.assign(rater="Bo", gold=ann["gold"].mask(ann.index < 5, ann["gold"].map({"pass": "fail", "fail": "pass"})))
    pd.concat([ann, bo]).to_csv(path, index=False)
    window = labeller(log, path, rater="Bo", target=30).caught_up()
    assert window.text("progress") == "30 of 30" and not re.search(r"\d labels", window.text())
    assert all("2 people's labels on 30 items" in window.text(part) for part in ("figures", "end"))
    assert labeller(log, path.with_name("more.csv"), gold=path).text("progress") == "30 of 100"
