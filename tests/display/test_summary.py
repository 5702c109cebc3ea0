"""The summary in a terminal."""

import pandas as pd
from simulated import MARKUP, one_verdict, several_criteria

import llm_judge_lsm as lsm


def test_it_leads_with_the_rate_and_the_best_judges_own_errors(verdicts):
    words = {name: verdicts[name].map({0: "fail", 1: "pass"}) for name in ("verdict", "gold")}
    twin = verdicts["prompt"] == "hasty"
    table = verdicts.assign(**words)
    result = lsm.fit(pd.concat([table, table[twin].assign(prompt="twin")]))
    text, best = str(result), result.judges.loc["m / careful"]
    parts = [f"Pass rate: {result.prevalence}", 'Judge to use: "m / careful"', f"wrongly passes {best.fpr:.1%}"]
    parts += [f"wrongly fails {best.fnr:.1%}", "Warnings\n  - Near-duplicate", "Next: "]
    places = [text.index(part) for part in parts]
    assert places == sorted(places) and places[0] == 0


def test_it_says_pass_only_where_the_verdicts_do(verdicts):
    words = {name: verdicts[name].map({0: "safe", 1: "toxic"}) for name in ("verdict", "gold")}
    text = str(lsm.fit(verdicts.assign(**words), positive="toxic"))
    assert text.startswith('Rate of "toxic"') and 'wrongly says "safe" to' in text and "wrongly pass" not in text


def test_the_method_and_its_terms_wait_for_details(cli, verdicts):
    verdicts.to_csv("run.csv", index=False)
    short, long = cli("fit", "run.csv")[1], cli("fit", "run.csv", "--details")[1]
    for term in ("worth", "corr.", "Method: robust", "approximation", "hasty"):
        assert term in long and term not in short


def test_long_names_stay_within_100_columns_and_stay_text(verdicts):
    long = "\x1b[2J" + "a rather long name " * 4 + MARKUP
    table = verdicts.assign(prompt=verdicts["prompt"] + long + verdicts["prompt"], cost=0.001)
    log = several_criteria(**{long: 0.5, long + "2": 0.9})[0]
    texts = [
        lsm.fit(table).summary(details=True),
        lsm.overview(log).summary(details=True),
        str(lsm.gate(log, pass_rate_above=0.5)),
    ]
    texts.append(lsm.fit(one_verdict()[0].assign(judge=long)).summary(details=True))
    assert max(len(line) for text in texts for line in text.splitlines()) <= 100
    assert not any("\x1b" in text for text in texts) and MARKUP not in lsm.overview(log)._repr_html_()


def test_the_step_in_python_runs():
    log, truth = one_verdict()
    names = {"lsm": lsm, "result": lsm.fit(log)}
    exec(str(names["result"]).splitlines()[-1].strip(), names)
    assert lsm.fit(log, gold=names["sheet"].assign(gold=truth[names["sheet"]["item"]].to_numpy())).method == "robust"
