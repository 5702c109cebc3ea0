"""Seeded properties: what must not change a result."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import llm_judge_lsm as lsm

TABLES = st.builds(
    lsm.simulate,
    items=st.integers(60, 150),
    judges=st.integers(1, 3),
    labelled=st.sampled_from([0, 30]),
    prevalence=st.sampled_from([0.2, 0.5]),
    seed=st.integers(0, 99),
)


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
