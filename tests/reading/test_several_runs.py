"""What several files, frames or results are to one another, on simulated verdicts."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from tables import counts, said, save, words
from windows import Window

import llm_judge_lsm as lsm
from llm_judge_lsm.api.opening import runs_of
from llm_judge_lsm.core.doubts import Doubt

N = 80
QUICKLY = {"method": "majority_vote"}
REPEATS = {"items": N}
JUDGES = {"items": N, "judge": 2}
SYSTEMS = {"items": 2 * N, "system": 2}
SHARDS = {"items": 2 * N}


def two_runs(truly, names, columns):
    """Two frames with these columns, which are truly repeats, judges, systems, outputs made again, or shards."""
    rng = np.random.default_rng(3)
    ease = rng.random(N)
    runs = {}
    for number, name in enumerate(names.split()):
        cases = np.arange(N) + (N * number if truly in ("shards", "shards from 0") else 0)
        version = number if truly in ("systems", "made again") else 0
        luck = ease if truly in ("repeats", "judges") else np.where(rng.random(N) < 0.5, ease, rng.random(N))
        if truly in ("shards", "shards from 0"):
            luck = rng.random(N)
        truth = luck < (0.4 + 0.5 * number if truly == "systems" else 0.6)
        passes = (0.6 + 0.4 * number, 0.4 * number) if truly == "judges" else (0.95, 0.05)
        grades = [words(rng.random(N) < np.where(truth, *passes)) for _ in range(2)]
        every_column = {
            "id": np.arange(N) if truly == "shards from 0" else cases,
            "trace_id": [f"t{number}-{case}" for case in cases],
            "question": [f"Which shelf holds book {case}?" for case in cases],
            "answer": [f"Book {case} is on shelf s{version}." for case in cases],
            "grade": grades[0],
            "tone": grades[0],
            "accuracy": grades[1],
            "gold": words(truth),
            "system": "bot",
            "judge": "small",
        }
        runs[name] = pd.DataFrame(every_column)[columns.split()]
    return runs


def shape(runs, **options):
    return {name: number for name, number in counts(runs, **options).items() if name in ("items", "judge", "system")}


def doubts(runs, **options):
    return [text for text in lsm.read(runs, **options).attrs["warnings"] if isinstance(text, Doubt)]


@pytest.mark.parametrize(
    ("truly", "names", "columns", "expected"),
    [
        ("systems", "v1 v2", "question answer grade", SYSTEMS),
        ("systems", "v1 v2", "answer grade", SYSTEMS),
        ("systems", "baseline short_prompt", "question answer tone accuracy", SYSTEMS),
        ("systems", "monday tuesday", "id answer tone accuracy", SYSTEMS),
        ("systems", "monday tuesday", "trace_id question answer grade", SYSTEMS),
        ("systems", "run1 run2", "id answer grade", SYSTEMS),
        ("systems", "a b", "id grade gold", SYSTEMS),
        ("systems", "v1 v2", "id grade", SYSTEMS),
        ("systems", "old new", "id system answer grade", SYSTEMS),
        ("made again", "eval_v1.2 eval_v1.3", "id answer grade", SYSTEMS),
        ("made again", "run1 run2", "id answer grade", SHARDS),
        ("judges", "a b", "id answer tone accuracy", JUDGES),
        ("judges", "a b", "id grade gold", JUDGES),
        ("judges", "strict lenient", "id grade", JUDGES),
        ("judges", "judge_v1 judge_v2", "id grade", JUDGES),
        ("repeats", "v1 v2", "id answer grade", JUDGES),
        ("repeats", "a b", "id grade", REPEATS),
        ("repeats", "strict_v1_1 strict_v1_2", "id grade", REPEATS),
        ("repeats", "judge_2026-05-01 judge_2026-05-02", "id grade", REPEATS),
        ("repeats", "judge_run1 judge_run2", "id tone accuracy", REPEATS),
        ("repeats", "gpt-4o_1 gpt-4o_2", "id grade", REPEATS),
        ("repeats", "2026-05-01 2026-05-02", "id judge system grade", REPEATS),
        ("repeats", "run1 run2", "question answer grade", REPEATS),
        ("shards", "a b", "id answer tone accuracy", SHARDS),
        ("shards", "a b", "question answer grade", SHARDS),
        ("shards", "a b", "answer grade", SHARDS),
        ("shards", "a b", "grade", SHARDS),
        ("shards", "v1 v2", "id question answer grade", SHARDS),
        ("shards from 0", "a b", "id question answer grade", SHARDS),
        ("shards from 0", "part1 part2", "id answer grade", SHARDS),
    ],
)
def test_runs_that_leave_no_doubt(truly, names, columns, expected):
    runs = two_runs(truly, names, columns)
    assert (shape(runs), lsm.read(runs).attrs["warnings"]) == (expected, [])


@pytest.mark.parametrize(
    ("truly", "names", "columns", "right"),
    [
        ("repeats", "v1 v2", "id grade", JUDGES),
        ("judges", "run1 run2", "id tone accuracy", JUDGES),
        ("judges", "gpt-4o claude", "id grade", JUDGES),
        ("judges", "run1 run2", "id answer grade", JUDGES),
        ("shards from 0", "a b", "id grade", SHARDS),
    ],
)
def test_a_doubt_offers_the_right_reading_and_each_way_ends_it(truly, names, columns, right):
    runs = two_runs(truly, names, columns)
    (doubt,) = doubts(runs)
    taken, *rivals = (shape(runs, **way.options) for way in (doubt.taken, *doubt.rivals))
    assert taken == shape(runs) and taken not in rivals and right in (taken, *rivals)
    assert not any(doubts(runs, **way.options) for way in (doubt.taken, *doubt.rivals))


def test_runs_without_ids_are_matched_by_their_text():
    runs = two_runs("judges", "strict lenient", "question answer grade gold")
    shuffled = runs | {"lenient": runs["lenient"].sample(frac=0.9, random_state=0)}
    assert lsm.read(shuffled).groupby("item")["input"].nunique().tolist() == [1] * N
    opened = runs_of([shuffled], QUICKLY)
    assert (opened.systems, len(opened.together.tally.items)) == (False, 72)


def test_runs_whose_columns_name_other_criteria():
    first, second = two_runs("judges", "a b", "id tone").values()
    assert counts([first, second.rename(columns={"tone": "accuracy"})])["criterion"] == 2


def test_a_pair_in_the_other_order_is_a_repeat_however_its_verdicts_lean():
    shown = {"ab": ["a"] * 70 + ["tie"] * 10, "ba": ["a"] * 20 + ["b"] * 60}
    runs = {order: pd.DataFrame({"item": range(N), "order": order, "verdict": shown[order]}) for order in shown}
    assert (shape(runs), doubts(runs)) == (REPEATS, [])


def test_a_question_in_another_template_is_the_same_case():
    runs = two_runs("systems", "a b", "id question answer grade")
    runs["b"]["question"] = "Be brief. " + runs["b"]["question"]
    assert shape(runs) == SYSTEMS


def test_shards_that_overlap_a_little_are_one_run():
    runs = two_runs("shards", "a b", "id answer grade")
    runs["b"].loc[:2, "id"] = [0, 1, 2]
    assert (shape(runs), doubts(runs)) == (SHARDS, [])


def test_versions_of_several_systems_keep_their_systems():
    runs = two_runs("systems", "v1 v2", "id system answer grade")
    both = {name: pd.concat([rows, rows.assign(system="rag", answer="No idea.")]) for name, rows in runs.items()}
    assert set(lsm.read(both)["system"]) == {"bot / v1", "bot / v2", "rag / v1", "rag / v2"}


def test_two_judges_of_two_versions():
    runs = two_runs("systems", "v1 v2", "id answer grade")
    four = {f"{name} {judge}": rows.assign(judge=judge) for (name, rows), judge in product(runs.items(), "xy")}
    assert shape(four) == SYSTEMS | JUDGES | {"items": 2 * N}


@pytest.mark.parametrize("reply", ["{}", "{}: see line {}.", "The response, in line {1}, earns a {0}."])
def test_a_judges_replies_are_no_outputs(reply):
    runs = two_runs("judges", "a b", "id grade")
    for name, rows in runs.items():
        replies = [reply.format(grade, f"{name}{line}") for line, grade in enumerate(rows["grade"])]
        runs[name] = rows.rename(columns={"id": "item", "grade": "verdict"}).assign(model=name, response=replies)
    assert shape(runs) == JUDGES and not runs_of([runs], QUICKLY).systems


# Runs that differ in their model

GRID = list(product(["big", "tiny"], ["long", "terse"], [0, 0.7]))
MODEL_COLUMNS = ["model", "judge_model"]
EIGHT = {f"{model} / {prompt} / t={temperature}": (model, prompt, temperature) for model, prompt, temperature in GRID}
HALF = [0, 3, 5, 6]  # of the grid, in which each setting still has both of its values
FOUR = dict(list(EIGHT.items())[run] for run in HALF)


def eight_runs(names="id grade", extras="output gold", model_column="model", outputs_by_model=False):
    rng = np.random.default_rng(0)
    truth = rng.random(30) < 0.6
    item, verdict = names.split()
    runs = []
    for model, prompt, temperature in GRID:
        writer = model if outputs_by_model else "It"
        columns = {
            item: [f"q{number}" for number in range(30)],
            verdict: words(truth ^ (rng.random(30) < 0.1)),
            model_column: model,
            "prompt": prompt,
            "temperature": temperature,
        }
        optional = {"output": [f"{writer} says shelf {number}." for number in range(30)], "gold": words(truth)}
        runs.append(pd.DataFrame(columns | {name: optional[name] for name in extras.split()}))
    return runs


def four_runs(*arguments, **keywords):
    runs = eight_runs(*arguments, **keywords)
    return [runs[run] for run in HALF]


def settings_in(judges):
    rows = judges[["model", "prompt", "temperature"]]
    return dict(zip(rows.index, rows.itertuples(index=False, name=None), strict=True))


def judges_read(source):
    read = lsm.read(source)
    assert "system" not in read and read["item"].nunique() == 30 and not read.attrs["warnings"]
    return settings_in(read.drop_duplicates("judge").set_index("judge"))


def judges_opened(sources):
    """Those that `compare`, `dashboard`, `report` and `view` are given."""
    tally = runs_of([sources], QUICKLY).together.tally
    assert "system" not in tally.items and len(tally.items) == 30
    return settings_in(tally.judges)


@pytest.mark.parametrize("model_column", MODEL_COLUMNS)
@pytest.mark.parametrize(("names", "extras"), [("item verdict", "gold"), ("id grade", "output"), ("id grade", "")])
def test_runs_on_the_same_outputs_are_judges_with_their_settings(names, extras, model_column):
    runs = four_runs(names, extras, model_column)
    assert judges_read(runs) == judges_opened(runs) == FOUR


def test_they_need_no_ids():
    assert judges_read([run.drop(columns="id") for run in four_runs()]) == FOUR


@pytest.mark.slow
@pytest.mark.parametrize("model_column", MODEL_COLUMNS)
@pytest.mark.parametrize("extras", ["output gold", "output", "gold", ""])
@pytest.mark.parametrize("names", ["item verdict", "id grade"])
def test_however_they_are_passed(tmp_path, names, extras, model_column):
    runs = eight_runs(names, extras, model_column)
    files = [save(run, tmp_path, f"v{number}.csv") for number, run in enumerate(runs)]
    for source in (runs, dict(zip("abcdefgh", runs, strict=True)), files, tmp_path):
        assert judges_read(source) == judges_opened(source) == EIGHT
    assert settings_in(lsm.fit(runs, **QUICKLY).judges) == EIGHT

    results = [lsm.fit(run, **QUICKLY) for run in runs]
    saved = [tmp_path / f"{number}.lsm" for number in range(8)]
    for result, path in zip(results, saved, strict=True):
        result.save(path)
    for source in (results, saved, [*saved[:4], *files[4:]]):
        assert judges_opened(source) == EIGHT


@pytest.mark.slow
@pytest.mark.parametrize("fitted", [False, True])
def test_the_verbs_go_by_each_setting(tmp_path, fitted):
    runs = [lsm.fit(run, **QUICKLY) if fitted else run for run in eight_runs()]
    for by, levels in {"model": {"big", "tiny"}, "prompt": {"long", "terse"}, "temperature": {0, 0.7}}.items():
        found = lsm.compare(runs, by=by)
        assert (found.kind, set(found.ranking.index)) == ("judges", levels)
        assert found.answer.endswith("30 common items.")
    page = lsm.report(runs, out=tmp_path / "report.html").read_text()
    assert all(judge in page for judge in EIGHT)
    judges_view = Window(lsm.dashboard(runs)).set(tab="Judges").html
    assert all(f'<option value="{setting}"' in judges_view for setting in ("model", "prompt", "temperature"))


@pytest.mark.parametrize(
    ("names", "column", "columns"),
    [
        ("id grade", "model", {"system": "model", "prompt": "prompt", "temperature": "temperature"}),
        ("id grade", "judge_model", {"judge": "judge_model"}),
        ("item verdict", "judge_model", {"model": "", "judge": ""}),
    ],
)
def test_results_that_took_the_model_for_something_else(names, column, columns):
    """As the saved results of earlier releases do."""
    runs = four_runs(names, model_column=column)
    results = [lsm.fit(run, columns=columns, **QUICKLY) for run in runs]
    assert judges_opened(results) == FOUR


@pytest.mark.parametrize("names", ["item verdict", "id grade"])
def test_a_lone_model_beside_the_same_outputs_is_the_judge(names):
    runs = [run.drop(columns=["prompt", "temperature"]) for run in eight_runs(names)[::4]]
    assert set(lsm.read(runs)["model"]) == set(lsm.read(runs)["judge"]) == {"big", "tiny"}
    for sources in (runs, [lsm.fit(run, **QUICKLY) for run in runs]):
        assert runs_of(sources, QUICKLY).together.tally.judges["model"].to_dict() == {"big": "big", "tiny": "tiny"}
    assert set(lsm.read(runs, columns={"system": "model"})["system"]) == {"big", "tiny"}


@pytest.mark.parametrize("names", ["item verdict", "id grade"])
def test_models_that_wrote_other_outputs_are_systems(names):
    runs = eight_runs(names, outputs_by_model=True)
    read = lsm.read(runs)
    assert (set(read["system"]), read["judge"].nunique(), read["item"].nunique()) == ({"big", "tiny"}, 4, 60)
    found = lsm.compare(runs[::4], by="model", **QUICKLY)
    assert (found.kind, found.common) == ("systems", 30)
    assert len(runs_of(runs[::4], QUICKLY).together.tally.judges) == 1


@pytest.mark.parametrize("names", ["item verdict", "id grade"])
def test_a_judge_model_is_never_the_system(names):
    read = lsm.read(eight_runs(names, model_column="judge_model", outputs_by_model=True))
    assert (set(read["judge"]), read["system"].nunique(), read["item"].nunique()) == (set(EIGHT), 2, 60)


def test_a_prompt_that_changes_the_outputs_is_the_systems_unless_the_user_says_otherwise():
    runs = two_runs("systems", "a b", "id answer grade")
    runs = {name: rows.assign(prompt=f"p-{name}") for name, rows in runs.items()}
    assert set(lsm.read(runs)["system"]) == {"p-a", "p-b"}
    assert 'say `columns={"prompt": ' in said(runs)
    assert set(lsm.read(runs, columns={"prompt": "prompt"})["judge"]) == {"p-a", "p-b"}
