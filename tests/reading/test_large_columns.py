"""The quick ways for large logs give what the plain ways give."""

import random
import sys
from unittest import mock

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import llm_judge_lsm as lsm
from llm_judge_lsm.core import arrays, cells, columns
from llm_judge_lsm.reading import cleaning
from llm_judge_lsm.reading.files import content, delimited

PIECES = [
    *arrays.SPACES,
    *"aZ'=-+.,0179e",
    "  ",
    "e\u0301",
    "\xe9",
    "\u212b",
    "\u1100\u1161",
    "\u200b",
    "\U0001f44d",
]
if len(pd.factorize(pd.Series(["", "\0"], dtype=object))[1]) == 2:
    PIECES.append("\0")  # pandas 2.2 compares texts only up to this character, so there it is no reference
WORDS = st.lists(st.sampled_from([*PIECES, "long " * 9, "\u6771" * 50]), max_size=6).map("".join)
NUMBERS = (
    st.floats().map(str) | st.floats(-1e10, 1e10).map(str) | st.integers().map(str) | st.text("-+.,019e", max_size=7)
)
DTYPES = {
    str: columns.TEXT,
    cells.trimmed: columns.TEXT,
    cells.is_filled: object,
    cells.as_name: "category",
    cells.name_for: "category",
    cells.as_number: float,
    cells.is_plain_number: object,
    cells.spelling: "category",
}


def assert_twins_agree(column, convert):
    with mock.patch.object(columns, "MANY", 10**9):
        one_by_one = columns.by_value(column, convert, DTYPES[convert])
    with mock.patch.object(columns, "MANY", 0), mock.patch.object(arrays, "BATCH", max(3, len(column) // 3)):
        in_bulk = columns.by_value(column, convert, DTYPES[convert])
    assert in_bulk.isna().tolist() == one_by_one.isna().tolist()
    assert in_bulk.dropna().tolist() == one_by_one.dropna().tolist()
    assert str(in_bulk.dtype) == str(one_by_one.dtype)


@pytest.mark.parametrize("convert", arrays.TWINS, ids=lambda convert: convert.__name__)
@settings(max_examples=25)
@given(
    texts=st.lists(st.none() | st.text() | WORDS | NUMBERS, min_size=8, max_size=30),
    dtype=st.sampled_from([columns.TEXT, "category"]),
)
def test_each_twin_converts_text_as_its_function_does(convert, texts, dtype):
    assert_twins_agree(pd.Series(texts, dtype=columns.TEXT).astype(dtype), convert)


@pytest.mark.parametrize("convert", arrays.TWINS, ids=lambda convert: convert.__name__)
@pytest.mark.parametrize(
    "values",
    [
        [7, -1, 0, 10**16],
        [7, 2**70],
        [0.5, 1, -0.0, np.inf, 1e-7],
        [True, False],
        ["a", 1],
        ["a", "b"],
        [np.float32(0.1)],
    ],
)
def test_each_twin_converts_other_values_as_its_function_does(convert, values):
    assert_twins_agree(pd.Series(values, dtype=object), convert)
    assert_twins_agree(pd.Series(values), convert)


def test_scores_are_spelt_to_twelve_digits_in_bulk_too():
    rng = np.random.default_rng(0)
    sizes = rng.normal(size=4000) * 10.0 ** rng.integers(-6, 11, 4000)
    ties = (rng.integers(10**11, 10**12, 2000) + 0.5) / 10.0 ** rng.integers(3, 16, 2000)
    edges = [np.nextafter(10.0**power, side) for power in range(-5, 11) for side in (0, 10.0**power, np.inf)]
    assert_twins_agree(pd.Series([*sizes, *ties, *edges]), cells.spelling)


def test_the_white_space_is_pythons():
    assert set(arrays.SPACES) == set(filter(str.isspace, map(chr, range(sys.maxunicode + 1))))


@pytest.mark.parametrize("seed", range(5))
def test_long_texts_that_end_alike_are_told_apart(seed, monkeypatch):
    monkeypatch.setattr(arrays, "BATCH", 7)
    rng = random.Random(seed)
    texts = [
        rng.choice("ab") + "\xe9" * 30 + rng.choice(["", "x", "y"]) + "." * 30 + rng.choice("cd") for _ in range(40)
    ]
    texts += rng.choices(["", "short", "x" * 31], k=4)
    codes, distinct = arrays.encoded(pa.array(["header", *texts], arrays.TEXTS)[1:])
    assert distinct.to_pylist() == list(dict.fromkeys(texts))
    assert distinct.take(codes).to_pylist() == texts


def random_csv(rng):
    """Mostly well formed, with a slip in one of three."""
    width = rng.randint(1, 3)

    def cell():
        text = "".join(
            rng.choices(["a", " ", " ", "\t", "\xe9", "\ufeff", "NA", "\\", ",", "\n", '"'], k=rng.randint(0, 3))
        )
        quoted = rng.random() < 0.2 or set(text) & set(',\n"')
        return '"' + text.replace('"', '""') + '"' if quoted else text

    rows = [",".join(cell() for _ in range(width)) if rng.random() < 0.9 else "" for _ in range(rng.randint(0, 5))]
    text = "\n".join([",".join("xyz"[:width]), *rows]) + rng.choice(["", "\n", "\n\n"])
    if rng.random() < 1 / 3:
        position = rng.randint(2 * width - 1, len(text))
        text = text[:position] + rng.choice(['"', '""', " ", ",", "\n", "a"]) + text[position:]
    return text.encode(), width


def test_the_two_parsers_agree_wherever_the_strict_one_accepts_the_text(monkeypatch):
    rng = random.Random(0)
    accepted = 0
    for _ in range(500):
        text, width = random_csv(rng)
        monkeypatch.setattr(delimited, "BLOCK_BYTES", rng.choice([1, 9, 1000]))
        try:
            strict = delimited._parsed_strictly(text, 0, ",", width)
        except (delimited._IrregularError, pa.ArrowInvalid):
            continue
        accepted += 1
        lenient = delimited._parsed_leniently(text, 0, ",")
        assert [column.to_pylist() for column in strict] == [column.to_pylist() for column in lenient], text
    assert accepted > 250


@given(text=st.text("a\xe9\r\n\ufeff", max_size=12))
@settings(max_examples=100)
def test_line_ends_are_mended_across_chunks(text):
    with mock.patch.object(content, "CHUNK_BYTES", 2):
        mended = content._without_marks_or_returns(text.encode())
    assert mended.decode() == text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def log_with_text(repeats):
    rng = np.random.default_rng(0)
    item = np.arange(120) // repeats
    scores = rng.normal(0.5, 0.4, len(item)).astype(str).astype(object)
    scores[[5, 50, 70]] = ["ERROR", "", "**0.75**"]
    return pd.DataFrame(
        {
            "question": [
                f' Is {number}, or "caf\xe9",\nwhat the {"long " * (number % 14)}question asks?' for number in item
            ],
            "answer": [f"{'It is so. ' * 9}{number}{' And so on.' * 5} " if number else "" for number in item],
            "judge_reason": [f"Row {row} is right, as far as the judge can tell from it. " for row in range(len(item))],
            "judge_score": scores,
            "human_label": np.where(item < 20, np.where(item % 3, "pass", "fail"), ""),
            "words": item * 7,
        }
    )


@pytest.mark.parametrize("repeats", [1, 3])
@pytest.mark.parametrize("options", [{"threshold": 0.5}, {"scale": "score"}])
def test_a_log_is_read_and_counted_alike_in_bulk(tmp_path, monkeypatch, repeats, options):
    path = tmp_path / "log.csv"
    log_with_text(repeats).to_csv(path, index=False, lineterminator="\r\n", encoding="utf-8-sig")
    expected_rows, expected = lsm.read(path, **options), lsm.fit(path, "majority_vote", **options)
    for module, name in [(columns, "MANY"), (cleaning, "MANY"), (columns, "MOST_SORTED"), (delimited, "BLOCK_BYTES")]:
        monkeypatch.setattr(module, name, 5)
    rows, result = lsm.read(path, **options), lsm.fit(path, "majority_vote", **options)
    pd.testing.assert_frame_equal(rows, expected_rows, check_exact=True)
    pd.testing.assert_frame_equal(result.labels, expected.labels)
    assert (rows.attrs, str(result)) == (expected_rows.attrs, str(expected))


@pytest.mark.parametrize(
    ("lowest", "marks"), [(-1000, ["ERROR"]), (-2000, ["timeout"]), (0, ["ERROR", "-999"])], ids=str
)
def test_a_failed_call_among_many_scores_is_no_class(lowest, marks):
    scores = (lowest + np.arange(1500) + 0.5) / 2001
    rows = pd.DataFrame({"verdict": [*marks, *map(str, scores)]}).rename_axis("item").reset_index()
    verdicts = lsm.read(rows, threshold=0)["verdict"]
    assert verdicts.isna().tolist() == [True] * len(marks) + [False] * len(scores)
    assert verdicts.dropna().tolist() == (scores >= 0).tolist()


@pytest.mark.parametrize("decimal", ".,")
def test_minus_one_among_many_shares_is_a_failed_call(decimal):
    scores = [str(step / 2000).replace(".", decimal) for step in range(1500)]
    rows = pd.DataFrame({"item": range(1501), "verdict": [*scores, "-1"]})
    assert lsm.read(rows, threshold=0.5)["verdict"].fillna(-1).tolist() == [0] * 1000 + [1] * 500 + [-1]


def test_a_file_can_still_be_used_after_its_table_was_read(tmp_path):
    path = tmp_path / "log.csv"
    path.write_bytes(b"item,verdict\r\ncaf\xe9,pass\r\n")
    file = content.Content(path)
    assert file.take_utf8() == file.utf8 == "item,verdict\ncaf\xe9,pass\n".encode()
    assert file.content == path.read_bytes() and len(file.warnings) == 1


def test_a_list_that_stands_in_many_rows_is_spelt_once():
    passages = ["first", "second"]
    column = pd.Series([passages] * 500 + [None, ["first", "second"], {"a": 1}])
    with mock.patch.object(columns, "as_text", wraps=cells.as_text) as spelt:
        codes, _ = columns.factorized(column)
    assert codes.tolist() == [0] * 500 + [-1, 0, 1]
    assert spelt.call_count == 3
