"""Seeded properties: what must not matter, and what must never escape."""

import contextlib
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import llm_judge_lsm as lsm

FIXTURES = Path(__file__).parent / "fixtures"
SAMPLES = sorted(path for path in FIXTURES.rglob("*.*") if "expected" not in path.name and path.suffix != ".md")
TABLES = st.builds(
    lsm.simulate,
    items=st.integers(60, 150),
    judges=st.integers(1, 3),
    labelled=st.sampled_from([0, 30]),
    prevalence=st.sampled_from([0.2, 0.5]),
    seed=st.integers(0, 99),
)
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=3),
    max_leaves=5,
)


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("properties") / "file"


@settings(max_examples=8)
@given(TABLES, st.integers(0, 99))
def test_row_order_and_ids_do_not_matter(table, seed):
    items = table["item"].unique()
    names = dict(zip(items, np.random.default_rng(seed).permutation(len(items)).astype(str), strict=True))
    before, after = (
        lsm.fit(table),
        lsm.fit(table.assign(item=table["item"].map(names)).sample(frac=1, random_state=seed)),
    )
    pd.testing.assert_frame_equal(before.judges, after.judges)
    assert before.labels["p"].rename(names).to_dict() == after.labels["p"].to_dict()


@settings(max_examples=8)
@given(TABLES)
def test_swapping_the_positive_class_mirrors_the_result(table):
    plain, swapped = lsm.fit(table), lsm.fit(table, positive=0)
    assert swapped.prevalence.value == pytest.approx(1 - plain.prevalence.value, abs=0.02)
    assert swapped.judges["fpr"].tolist() == pytest.approx(plain.judges["fnr"].tolist(), abs=0.03)
    assert swapped.labels["p"].tolist() == pytest.approx((1 - plain.labels["p"]).tolist(), abs=0.05)


@settings(max_examples=8)
@given(table=TABLES, method=st.sampled_from(["auto", "base", "majority_vote"]), note=st.text(max_size=5))
def test_saving_and_loading_changes_nothing(scratch, table, method, note):
    result = lsm.fit(table.assign(reason=f"so {note}", output=f"text {note}"), method)
    result.save(scratch)
    loaded = lsm.load(scratch)
    assert (loaded.to_dict(), str(loaded)) == (result.to_dict(), str(result))
    pd.testing.assert_frame_equal(loaded.labels, result.labels)
    assert loaded.sample().to_dict() == result.sample().to_dict()


@settings(max_examples=300)
@given(
    st.lists(
        st.sampled_from(["yes", "no", "not ", "<think>", '{"verdict":', '"', "\n", "3", ". "]) | st.text(max_size=4)
    ),
    st.booleans(),
)
def test_the_parser_gives_a_class_or_nothing(parts, cut_short):
    for classes in (("no", "yes"), ("1", "2", "3"), ("a(", "b*")):
        assert lsm.parse_reply("".join(parts), classes, cut_short) in (*classes, None)


def read_or_refuse(path):
    for opener in (lsm.read, lsm.load):
        with contextlib.suppress(lsm.Error):
            opener(path)


@settings(max_examples=200)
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


@settings(max_examples=300)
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
