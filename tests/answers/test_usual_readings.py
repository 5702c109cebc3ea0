"""What a fit makes of verdicts whose kind no option names: the reading, and the doubt that remains."""

import numpy as np
import pandas as pd
import pytest

import llm_judge_lsm as lsm
from llm_judge_lsm.core.doubts import Doubt
from llm_judge_lsm.core.options import Options
from llm_judge_lsm.reading.evidence import evidence_in, evidence_in_each, gather_for_fit

LOW, FROM_0, FROM_1 = [1, 1, 0, 1, 1, 0], [5, 4, 0, 3, 1, 2], [5, 4, 1, 3, 1, 2]


def log(values, name="verdict", **columns):
    return pd.DataFrame({"item": range(len(values)), name: pd.Series(values, dtype=object), **columns})


def evidence(table, **keywords):
    options = Options(**keywords)
    return evidence_in(gather_for_fit(table, options), options)


def counts(found):
    totals = found.tally.counts.sum(axis=(0, 1))
    return {name: total for name, total in zip(found.kind.classes, totals.tolist(), strict=True) if total}


def doubts(found):
    return [finding.text for finding in found.reading.findings if isinstance(finding.text, Doubt)]


def criteria(**values):
    parts = [log(verdicts, criterion=name) for name, verdicts in values.items()]
    return pd.concat(parts, ignore_index=True)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([4, 4, 4], {"4": 3}),
        ([1, 5, 5], {"1": 1, "5": 2}),
        ([5, "Failed", 3, "UNKNOWN", "n.a."], {"3": 1, "5": 1}),
        ([0, 1, 3, "not applicable"], {"0": 1, "1": 1, "3": 1}),
        (["4/5", "2/5", "4 out of 5"], {"2": 1, "4": 2}),
        (["3/4", "1/2", "2/4"], {"0.5": 2, "0.75": 1}),
        (["80%", "95 %"], {"80": 1, "95": 1}),
        (["poor", "good", "fair", "ERROR"], {"poor": 1, "fair": 1, "good": 1}),
    ],
)
def test_ratings_need_no_option(values, expected):
    found = evidence(log(values))
    assert (found.kind.rated, counts(found), doubts(found)) == (True, expected, [])


@pytest.mark.parametrize(
    "values",
    [
        ["match", "mismatch", "mismatch"],
        ["factual", "hallucinated", "hallucinated", "NOT_PARSABLE"],
        ["RELEVANT", "PARTLY_RELEVANT", "NON_RELEVANT"],
        ["Fully supported", "Partially supported", "Not supported"],
        ["yes", "somewhat", "no"],
        ["clear", "unclear", "unclear"],
        ["Ja", "Nein", "nein"],
        ["Sí", "No", "No"],
        ["正确", "错误", "错误"],
        [1, -1, -1],
    ],
)
def test_the_good_word_is_positive(values):
    found = evidence(log(values))
    assert (found.kind.positive, list(counts(found).values()), doubts(found)) == (str(values[0]).lower(), [2, 1], [])


def test_verdicts_that_are_all_bad_have_a_rate_of_nothing():
    for values in (["mismatch"] * 2, ["NON_RELEVANT", "PARTLY_RELEVANT"]):
        assert evidence(log(values)).tally.counts.sum(axis=(0, 1)).tolist() == [2, 0]


def test_a_foreign_yes_to_a_fault_is_no_pass():
    assert evidence(log(["oui", "non"], criterion="toxicity")).kind.positive == "non"
    assert evidence(log(["oui", "non"]), lower_is_better=True).kind.positive == "non"


@pytest.mark.parametrize(
    ("values", "taken", "first_rival"),
    [
        (["pass", "fail", "UNKNOWN"], {"fail": 1, "pass": 1}, {"fail": 2, "pass": 1}),
        (["pass", "fail", "refused", "n.a."], {"fail": 1, "pass": 1}, {"fail": 2, "pass": 1}),
        (["safe", "unsafe", "unsure"], {"unsafe": 1, "safe": 1}, {"not safe": 2, "safe": 1}),
        (["yes", "no", "Failed"], {"no": 1, "yes": 1}, {"failed": 2, "yes": 1}),
        ([1, 2, 2], {"1": 1, "2": 2}, {"2": 2, "1": 1}),
        ([-1, -1, 0, 1], {"-1": 2, "0": 1, "1": 1}, {"0": 1, "1": 1}),
        ([0, 1] * 20 + [7], {"0": 20, "1": 20}, {"0": 20, "1": 20, "7": 1}),
        (["A", "B", "A"], {"a": 2, "b": 1}, {"b": 1, "a": 2}),
        (["red", "blue"] * 2, {"red": 2, "blue": 2}, {"blue": 2, "red": 2}),
        (np.arange(100) / 100, {"below 0.5": 50, "0.5 or more": 50}, {"below 0.7": 70, "0.7 or more": 30}),
        ([*range(100), "Failed"], {"below 70": 70, "70 or more": 30}, {"below 50": 50, "50 or more": 50}),
    ],
)
def test_each_way_of_a_doubt_works_and_ends_it(values, taken, first_rival):
    table = log(values)
    found = evidence(table)
    (doubt,) = doubts(found)
    kept, rival, *others = (evidence(table, **way.over({})) for way in (doubt.taken, *doubt.rivals))
    assert (counts(found), counts(kept), counts(rival)) == (taken, taken, first_rival)
    assert not any(map(doubts, (kept, rival, *others)))


def test_a_slip_is_neither_a_pass_nor_a_fail():
    table = log(["pass", "fail", "pss", "pass"])
    (doubt,) = doubts(found := evidence(table))
    assert counts(found) == {"fail": 1, "pass": 2}
    assert '"pss", first at the table, row 2' in doubt and not doubt.rivals
    with pytest.raises(lsm.InputError, match='"pss"'):
        evidence(table, positive="pass")
    with pytest.raises(lsm.InputError, match='gold is "pss"'):
        evidence(log(["pass", "fail"] * 2, gold=table["verdict"]))


def test_a_failed_call_is_no_low_score_under_a_threshold():
    assert counts(evidence(log([5, 2, "Failed", "unknown"]), threshold=4)) == {"below 4": 1, "4 or more": 1}
    assert counts(evidence(log([5, "fail", "pass"]), threshold=4)) == {"below 4": 1, "4 or more": 2}


def test_a_person_who_is_unsure_gives_no_label():
    assert lsm.read(log(["pass", "fail", "pass"], gold=["pass", "fail", "unsure"]))["gold"].count() == 2


def test_numbers_on_no_usual_scale_are_asked_about():
    with pytest.raises(lsm.InputError, match="threshold="):
        evidence(log(range(100, 900, 20)))


@pytest.mark.parametrize("values", [[4, 4], [0.25, 0.5], ["match", "mismatch"], ["a", "b"], ["ja", "nein"]])
def test_read_leaves_unsettled_values_as_they_are(values):
    read = lsm.read(log(values))
    assert (read["verdict"].tolist(), read.attrs["coding"]) == (values, None)


@pytest.mark.parametrize(
    ("name", "letters", "paired"),
    [
        ("winner", "ABAB", True),
        ("judge_choice", "ABAB", True),
        ("judge_choice", "ABCD", False),
        ("grade", "ABAB", False),
    ],
)
def test_letters_are_pairs_only_where_they_name_a_winner(name, letters, paired):
    found = evidence(log(list(letters) * 2, name))
    assert (found.kind.paired, bool(doubts(found))) == (paired, not paired)


@pytest.mark.parametrize(
    ("name", "values", "others", "rated", "doubted"),
    [
        ("tone", LOW, FROM_0, True, True),
        ("tone", LOW, FROM_1, False, False),
        ("tone", [1] * 6, FROM_1, False, True),
        ("tone", LOW, [20 * rating for rating in FROM_0], False, False),
        ("tone", [str(bool(rating)) for rating in LOW], FROM_0, False, False),
        ("is_polite", LOW, FROM_0, False, False),
    ],
)
def test_0_and_1_beside_ratings(name, values, others, rated, doubted):
    found = evidence(criteria(**{name: values, "depth": others}), criterion=name)
    assert (found.kind.rated, bool(doubts(found))) == (rated, doubted)


def test_gold_of_pass_and_fail_shows_that_0_and_1_are_no_ratings():
    found = evidence(criteria(tone=LOW, depth=FROM_0), criterion="tone", gold={0: "pass", 2: "fail"})
    assert found.kind.binary and not doubts(found)


def test_a_positive_verdict_leaves_alone_the_criteria_that_it_does_not_fit():
    table = criteria(tone=LOW, depth=FROM_0, facts=["factual", "hallucinated"], colour=["red", "blue"])
    found = {name: evidence(table, criterion=name, in_turn=True, positive=1) for name in ("tone", "depth", "facts")}
    assert (found["tone"].kind.binary, found["depth"].kind.rated, found["facts"].kind.positive) == (
        True,
        True,
        "factual",
    )


@pytest.mark.parametrize("asked", [{"threshold": 0.5}, {"scale": "ordinal"}, {"threshold": 0.5, "positive": 1}])
def test_the_option_that_ends_a_doubt_on_one_criterion_spoils_no_other(asked):
    table = criteria(share=np.arange(50) / 50, depth=FROM_0, facts=["factual", "hallucinated"], flag=LOW)
    share, depth, facts, flag = (
        evidence(table, criterion=name, in_turn=True, **asked) for name in table.criterion.unique()
    )
    assert (share.kind.threshold, depth.kind.rated, facts.kind.positive) == (0.5, True, "factual")
    assert list(counts(flag).values()) == [2, 4]


def test_a_cut_for_scores_out_of_100_fails_no_rating_out_of_5():
    table = criteria(percent=range(100), depth=FROM_1)
    assert evidence(table, criterion="depth", in_turn=True, threshold=70).kind.rated


def test_a_judge_of_0_and_1_beside_one_of_ratings_is_doubted():
    table = pd.concat([log(LOW * 2, judge="terse"), log(FROM_1 * 2, judge="full")])
    assert '"terse" are only 0 and 1' in doubts(evidence(table))[0]
    assert not doubts(evidence(table, scale="ordinal"))


def test_gold_may_have_a_step_that_the_judge_never_used():
    words = ["relevant", "irrelevant", "partly relevant"]
    assert evidence(log([*words[:2], "relevant"], gold=words)).tally.known.tolist() == [1, 0, 0]


def test_runs_are_read_alike():
    def kinds(**runs):
        tables = {name: gather_for_fit(log(values), Options()) for name, values in runs.items()}
        return [found.kind for found in evidence_in_each(tables, Options()).values()]

    assert all(kind.rated for kind in kinds(old=LOW, new=FROM_0))
    assert [kind.threshold for kind in kinds(old=[0.2, 0.9], new=np.arange(50) / 50, flat=LOW)] == [0.5] * 3
    assert [kind.positive for kind in kinds(old=["red"] * 2, new=["red", "blue"] * 2)] == ["blue"] * 2
