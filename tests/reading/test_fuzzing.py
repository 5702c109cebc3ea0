"""Seeded properties: whatever a file holds, only our own errors come out."""

import contextlib
import json
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import llm_judge_lsm as lsm

pytestmark = pytest.mark.filterwarnings("error::llm_judge_lsm.PluginWarning")
FIXTURES = Path(__file__).parents[1] / "fixtures"
SAMPLES = sorted(path for path in FIXTURES.rglob("*.*") if "expected" not in path.name and path.suffix != ".md")
SAMPLES = [path for path in SAMPLES if path.parent.name != "releases"]  # records of the surface, which hold no verdicts
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=3),
    max_leaves=5,
)


def read_or_refuse(path):
    for opener in (lsm.read, lsm.load):
        with contextlib.suppress(lsm.Error):
            opener(path)


@pytest.mark.slow
@settings(max_examples=120)
@given(
    sample=st.sampled_from(SAMPLES),
    at=st.floats(0, 1),
    drop=st.sampled_from([0, 1, 9, 10**7]),
    noise=st.binary(max_size=4),
)
def test_damaged_files_raise_only_our_errors(scratch, sample, at, drop, noise):
    content = sample.read_bytes()
    start = int(at * len(content))
    scratch.write_bytes(content[:start] + noise + content[start + drop :])
    read_or_refuse(scratch)


@pytest.mark.slow
@settings(max_examples=150)
@given(sample=st.sampled_from([path for path in SAMPLES if "json" in path.suffix]), value=JSON, data=st.data())
def test_logs_with_odd_values_raise_only_our_errors(scratch, sample, value, data):
    records = [json.loads(line) for line in sample.read_text().splitlines()]
    parent = records
    while True:
        key = data.draw(st.sampled_from(list(parent) if isinstance(parent, dict) else range(len(parent))))
        if not (isinstance(parent[key], dict | list) and parent[key]) or data.draw(st.integers(0, 5)) == 5:
            break
        parent = parent[key]
    parent[key] = value
    scratch.write_text("".join(json.dumps(record) + "\n" for record in records))
    read_or_refuse(scratch)


@settings(max_examples=200)
@given(
    header=st.lists(
        st.sampled_from(
            ["item", "verdict", "judge", "gold", "k", "n", "repeat", "v1", "v2", "temperature", "output", ""]
        )
    ),
    rows=st.lists(
        st.lists(st.sampled_from(["", "1", "0", "yes", "3", "a", "1,5", '"', "1e999", "-1", "NA"]), max_size=5)
    ),
    scale=st.sampled_from([None, None, "ordinal", "nominal"]),
)
def test_odd_tables_raise_only_our_errors(scratch, header, rows, scale):
    scratch.write_text("\n".join(",".join(row) for row in [header, *(row[: len(header)] for row in rows)]))
    with contextlib.suppress(lsm.Error):
        str(lsm.fit(scratch, "majority_vote", scale=scale))


NAMES = [
    *("id", "question_id", "item", "verdict", "score", "label", "human", "human_b", "gold", "judge", "model", "prompt"),
    *("system", "metric", "rater", "source", "question", "answer", "tone", "gpt4_tone", "model_a", "model_b", "run"),
    *("turn", "judgments", "verdicts", "run_1", "run_2", "reason", "x.a.score", "x.b.score", "difficulty", "repeat"),
]
CELLS = [
    *(
        "",
        "a",
        "b",
        "human",
        "gpt-4",
        "pass",
        "fail",
        "Yes.",
        "ERROR",
        "tie",
        "agree",
        "partial",
        "Rating: [[7]]",
        "\ud83d",
    ),
    *(None, 0, 1, -1, 5, 0.5, True, [], [1, 0], {"score": 1}, [{"judge": "a", "verdict": 1}], '{"tone": 4}', "[1, 0]"),
]


@pytest.mark.slow
@settings(max_examples=200)
@given(
    columns=st.dictionaries(
        st.sampled_from(NAMES), st.lists(st.sampled_from(CELLS), min_size=1, max_size=3), min_size=1, max_size=6
    ),
    rows=st.integers(1, 12),
    twice=st.booleans(),
)
def test_tables_of_any_roles_raise_only_our_errors(scratch, columns, rows, twice):
    records = [{name: cells[row % len(cells)] for name, cells in columns.items()} for row in range(rows)]
    scratch.write_text(json.dumps(records))
    scratch.with_name("other").write_text(json.dumps(records[1:]))
    with contextlib.suppress(lsm.Error):
        found = lsm.overview([scratch, scratch.with_name("other")][: 1 + twice], method="majority_vote")
        assert str(found) and found.sample() is not None
