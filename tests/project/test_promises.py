"""Programs written against a release keep working, and what it stored opens whole.

Each record in fixtures/releases was made by that release itself; that of 0.1.0 by commit 953fc8a. Never rewrite one.
"""

import json
from pathlib import Path

import pytest
import release

RECORDS = sorted((Path(__file__).parents[1] / "fixtures" / "releases").glob("*.json"))


@pytest.fixture(params=RECORDS, ids=lambda path: path.stem)
def promised(request):
    return json.loads(request.param.read_text())


def test_every_name_flag_column_and_key_is_still_there(promised):
    assert set(promised["names"]) - set(release.names()) == set()


def test_every_call_still_means_the_same(promised):
    for name, now in release.signatures().items():
        before = promised["signatures"].get(name, now)
        required = {own for own, _, default in before if default is None}  # gaining a default breaks no call
        now = [[own, by_place, None if own in required else default] for own, by_place, default in now]
        by_position = [own for own in before if own[1]]
        assert [own for own in now if own[1]][: len(by_position)] == by_position, name
        defaults, spelt_out = {own: default for own, _, default in now}, name in ("fit", "read")
        kept = {own: default for own, _, default in before if not (spelt_out and own.startswith("**"))}
        assert {own: defaults.get(own, "gone") for own in kept} == kept, name
        assert all(default or own[0] == "*" for own, default in defaults.items() if own not in kept), name


def test_every_stored_file_opens_whole(promised):
    for name, before in promised["stored"].items():
        now = release.contents(name)
        assert {path: now.get(path, "gone") for path in before} == pytest.approx(before, abs=1e-6), name
