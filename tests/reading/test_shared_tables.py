"""The reference tables, against the counts that their README gives."""

import pytest
from tables import counts

import llm_judge_lsm as lsm

CUT_AT_4, CUT_AT_7 = {"threshold": 4}, {"threshold": 7}
CASES = [  # the file's prefix, options, what is read, and each judge's or criterion's FP and FN
    ("02", {}, {"verdicts": 200, "items": 100, "positive": 144, "criterion": 2, "gold": 120}, None),
    ("04a", CUT_AT_7, {"verdicts": 120, "items": 120, "positive": 56, "system": 3}, None),
    ("04b", {"columns": {"system": "model"}}, {"verdicts": 180, "items": 180, "positive": 117, "system": 3}, None),
    ("05a", {}, {"verdicts": 200, "items": 200, "positive": 142, "system": 2, "gold": 80}, None),
    ("05b", {}, {"verdicts": 180, "items": 60, "positive": 114, "criterion": 3}, None),
    ("05c", {}, {"verdicts": 60, "items": 60, "positive": 42, "gold": 60}, [(4, 4)]),
    ("06", CUT_AT_4, {"verdicts": 120, "items": 120, "positive": 79, "missing": 24, "gold": 60}, [(2, 0)]),
    ("07", {}, {"verdicts": 200, "items": 100, "positive": 118, "judge": 2, "gold": 60}, [(12, 0), (2, 14)]),
    ("10", {}, {"verdicts": 40, "items": 40, "positive": 27, "gold": 40}, [(2, 3)]),
    ("12a", {}, {"verdicts": 80, "items": 80, "positive": 55, "gold": 71}, [(4, 5)]),
    ("12b", {}, {"verdicts": 80, "items": 80, "positive": 55, "gold": 71}, [(4, 5)]),
    (
        "13a",
        {"columns": {"verdict": "rating_reply"}, **CUT_AT_7},
        {"verdicts": 60, "items": 60, "positive": 37, "missing": 2, "gold": 60},
        [(3, 4)],
    ),
    (
        "13a",
        {"columns": {"verdict": "json_reply"}},
        {"verdicts": 60, "items": 60, "positive": 39, "gold": 60},
        [(4, 4)],
    ),
    ("13b", {}, {"verdicts": 160, "items": 40, "positive": 92, "judge": 2, "gold": 40}, [(4, 4), (8, 12)]),
    ("13c", {"sheet": "final"}, {"verdicts": 80, "items": 80, "positive": 61, "gold": 80}, [(3, 6)]),
    ("15a", {}, {"verdicts": 80, "items": 80, "positive": 55, "gold": 40}, [(3, 2)]),
    ("15b", CUT_AT_4, {"verdicts": 80, "items": 80, "positive": 55, "gold": 80}, [(3, 0)]),
    ("15c", {}, {"verdicts": 80, "items": 80, "positive": 49, "gold": 80}, [(6, 5)]),
    ("17a", {}, {"verdicts": 180, "items": 60, "positive": 126, "criterion": 3, "gold": 90}, [(1, 3), (2, 0), (1, 6)]),
    ("17b", {}, {"verdicts": 240, "items": 80, "positive": 158, "judge": 3, "gold": 40}, [(2, 3), (0, 0), (4, 3)]),
]


@pytest.fixture
def files(shared):
    return lambda prefix: sorted((shared / "cases" / "tables").glob(f"{prefix}*"))


@pytest.mark.parametrize(("prefix", "options", "expected", "errors"), CASES, ids=[case[0] for case in CASES])
def test_the_counts(files, prefix, options, expected, errors):
    assert counts(files(prefix), **options) == expected
    if errors:
        results = lsm.overview(files(prefix), method="majority_vote", **options).values()
        assert [
            own for result in results for own in result.agreement()[["fp", "fn"]].itertuples(index=False, name=None)
        ] == errors


@pytest.mark.parametrize(
    ("prefix", "design", "rate"), [("01a", "by-label", 0.85), ("01b", "by-verdict", 0.843), ("03", None, 0.9)]
)
def test_the_rates_under_picked_gold(files, prefix, design, rate):
    assert lsm.fit(files(prefix), gold_design=design).prevalence.value == pytest.approx(rate, abs=0.015)


@pytest.mark.parametrize(("prefix", "shares"), [("08a", [57, 26, 17]), ("08b", [56, 33, 11])])
def test_the_pairs(files, prefix, shares):
    assert lsm.read(files(prefix))["verdict"].value_counts().sort_index().tolist() == shares


def test_the_sheet(files):
    assert list(lsm.fit(files("09")).sample()) == ["item", "input", "output", "gold", "gold_source", "gold_draw"]
