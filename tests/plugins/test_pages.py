"""Exports that come in pages, of which some may be missing."""

import json

import pytest
import sums
from sums import tally

import llm_judge_lsm as lsm
from llm_judge_lsm.core.doubts import Doubt

SCORES = sums.langfuse_scores()["data"]
EVENTS = sums.braintrust()["events"]
PLAIN = [{"item": case.id, "verdict": case.right} for case in sums.SUMS]


def numbered(records, size=4):
    total = len(records) // size
    marks = {"limit": size, "totalItems": len(records), "totalPages": total}
    return [{"data": records[size * n : size * (n + 1)], "meta": marks | {"page": n + 1}} for n in range(total)]


def linked(name, records, size, marks, last_marks):
    starts = range(0, len(records), size)
    return [{name: records[start : start + size]} | (last_marks if start == starts[-1] else marks) for start in starts]


EXPORTS = {
    "Langfuse, numbered": numbered(SCORES),
    "Langfuse, version 3": linked("data", SCORES, 4, {"meta": {"limit": 4, "cursor": "c"}}, {"meta": {"limit": 4}}),
    "LangSmith": linked("runs", sums.langsmith_runs(), 4, {"cursors": {"next": "c"}}, {"cursors": {"next": None}}),
    "Braintrust, with traces split": linked("data", EVENTS, 7, {"cursor": "c"}, {}),
    "Braintrust, ending empty": [*linked("events", EVENTS, 16, {"cursor": "c"}, {"cursor": "c"}), {"events": []}],
    "Braintrust, ending short": linked("events", EVENTS, 20, {"cursor": "c"}, {"cursor": "c"}),
    "any other API": linked("data", PLAIN, 4, {"has_more": True}, {"has_more": False}),
}


def written(folder, pages, name="page"):
    paths = [folder / f"{name}{number}.json" for number in range(9, 9 + len(pages))]
    for path, page in zip(paths, pages, strict=True):
        path.write_text(json.dumps(page, indent=1))
    return paths


def doubts(table):
    return [text for text in table.attrs["warnings"] if isinstance(text, Doubt)]


@pytest.mark.parametrize("name", EXPORTS)
def test_all_pages_are_one_run(name, tmp_path):
    paths = written(tmp_path, EXPORTS[name])
    for source in (tmp_path, paths[::-1]):
        table = lsm.read(source)
        assert (tally(table, "verdict"), table["item"].nunique()) == ({1: 9, 0: 3}, 12)
        assert "run" not in table and not table.attrs["warnings"]


@pytest.mark.parametrize("name", list(EXPORTS)[:-1])
def test_all_pages_in_one_file(name, saved):
    for suffix in ("json", "jsonl"):
        table = lsm.read(saved(EXPORTS[name], suffix))
        assert tally(table, "verdict") == {1: 9, 0: 3} and not table.attrs["warnings"]


@pytest.mark.parametrize("name", EXPORTS)
@pytest.mark.parametrize("given", [1, 2])
def test_the_first_pages_alone_are_a_doubt(name, given, tmp_path):
    (doubt,) = doubts(lsm.read(written(tmp_path, EXPORTS[name][:given])))
    assert "only part of an export" in doubt and not doubt.rivals


def test_numbered_pages_show_any_gap(tmp_path):
    first, _, last = written(tmp_path, numbered(SCORES))
    assert "it is page 3 of 3" in doubts(lsm.read(last))[0]
    assert "2 of its 3 pages" in doubts(lsm.read([first, last]))[0]


@pytest.mark.parametrize("spelt", [str, float])
def test_however_the_numbers_of_pages_are_spelt(saved, spelt):
    assert doubts(lsm.read(saved({"data": SCORES, "meta": {"page": spelt(1), "total_pages": spelt(2)}})))


def test_records_that_were_merged_under_the_first_page_are_whole(saved):
    assert not doubts(lsm.read(saved(numbered(SCORES)[0] | {"data": SCORES})))


def test_a_label_finds_its_verdict_on_another_page(tmp_path):
    people = [sums.langfuse_score(case, 1, "ANNOTATION") for case in sums.SUMS[:4]]
    assert tally(lsm.read(written(tmp_path, numbered(SCORES + people))), "gold") == {1: 4}


def test_two_exports_stay_two_runs(tmp_path):
    others = [score | {"id": f"b{score['id']}", "traceId": f"b{score['traceId']}"} for score in SCORES]
    written(tmp_path, numbered(SCORES), "a")
    written(tmp_path, numbered(others), "b")
    table = lsm.read(tmp_path)
    assert tally(table, "run") == {"a9": 12, "b9": 12} and not doubts(table)


def test_a_whole_experiment_does_not_complete_another(tmp_path):
    def page(experiment, **marks):
        return {"events": [event | {"experiment_id": experiment} for event in EVENTS[: 4 * len(experiment)]]} | marks

    assert len(doubts(lsm.read(written(tmp_path, [page("cut", cursor="c"), page("whole")])))) == 1


def test_the_remedy_ends_the_doubt(tmp_path, cli):
    (page,) = written(tmp_path, numbered(SCORES)[:1])
    assert cli("read", page, "--out", tmp_path / "clean.csv")[0] == 0
    table = lsm.read(tmp_path / "clean.csv")
    assert tally(table, "verdict") == {1: 3, 0: 1} and not table.attrs["warnings"]
