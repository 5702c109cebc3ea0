"""Programs written against a release keep working, and what it stored opens whole.

Each record in fixtures/releases was made by that release itself; that of 0.1.0 by commit 953fc8a. Never rewrite one.
"""

import io
import json
from pathlib import Path

import pandas as pd
import pytest
import release

import llm_judge_lsm as lsm

RECORDS = sorted((Path(__file__).parents[1] / "fixtures" / "releases").glob("*.json"))


@pytest.fixture(params=RECORDS, ids=lambda path: path.stem)
def promised(request):
    return json.loads(request.param.read_text())


def test_every_name_flag_column_and_key_is_still_there(promised):
    assert set(promised["names"]) - set(release.names()) == set()


def test_every_call_still_means_the_same(promised):
    for name, now in release.signatures().items():
        before = promised["signatures"].get(name, now)
        required = {argument for argument, _, default in before if default is None}  # gaining a default breaks no call
        now = [[argument, by_place, None if argument in required else default] for argument, by_place, default in now]
        by_position = [parameter for parameter in before if parameter[1]]
        assert [parameter for parameter in now if parameter[1]][: len(by_position)] == by_position, name
        defaults = {argument: default for argument, _, default in now}
        spelt_out = name in ("fit", "read")
        kept = {argument: default for argument, _, default in before if not (spelt_out and argument.startswith("**"))}
        assert {argument: defaults.get(argument, "gone") for argument in kept} == kept, name
        assert all(default or argument[0] == "*" for argument, default in defaults.items() if argument not in kept), (
            name
        )


def test_every_stored_file_opens_whole(promised):
    for name, before in promised["stored"].items():
        now, before = release.contents(name), dict(before)
        if "/sheet" in before:  # which items a seed draws is not stored, but what a sheet shows of each is
            then = pd.read_csv(io.StringIO(before.pop("/sheet")), dtype=str, index_col=0)
            every = lsm.load(release.STORED / name).sample(10**6).to_csv(index=False)
            today = pd.read_csv(io.StringIO(every), dtype=str).set_index("item").loc[then["item"]].reset_index()
            assert today[then.columns].to_csv(index=False) == then.to_csv(index=False), name
        if "/rows" in before:  # a table may have further columns
            then, today = (pd.read_csv(io.StringIO(rows), dtype=str) for rows in (before.pop("/rows"), now["/rows"]))
            assert today[then.columns].to_csv(index=False) == then.to_csv(index=False), name
        assert {path: now.get(path, "gone") for path in before} == pytest.approx(before, abs=1e-6), name
