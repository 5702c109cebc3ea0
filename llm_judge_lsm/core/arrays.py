"""Texts by the million, in Arrow arrays: finding the distinct ones, and twins of the functions in `cells.py`.

A twin converts the ordinary texts of an array at once, and marks the rest as left over for the function itself.
"""

import hashlib
import unicodedata
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from . import cells

TEXTS = pa.large_string()
BATCH = 10_000  # texts that are copied at a time
ENDS = 16  # bytes at each end of a long text, which nearly always tell it from the others

# All that str.strip and str.split take for white space
UNUSUAL_SPACES = "\t\n\v\f\r\x1c\x1d\x1e\x1f\x85\xa0\u1680\u2028\u2029\u202f\u205f\u3000" + "".join(
    map(chr, range(0x2000, 0x200B))
)
SPACES = f" {UNUSUAL_SPACES}"
DECIMAL = r"^-?([0-9]{1,15}(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]{1,2})?$"  # surely a finite number

Sliceable = TypeVar("Sliceable", np.ndarray, pa.Array)


def first_rows(codes: np.ndarray) -> np.ndarray:
    """For each code from 0 up, the first row that has it."""
    first = np.full(codes.max(initial=-1) + 1, len(codes))
    np.minimum.at(first, codes, np.arange(len(codes)))
    return first


def encoded(texts: pa.Array) -> tuple[np.ndarray, pa.Array]:
    """A code for each text, -1 where it is null, and the distinct texts in the order of their first rows."""
    if texts.null_count or texts.nbytes <= 3 * ENDS * len(texts):
        return _hashed(texts)
    # Hashing long texts whole is slow, and copies them twice. So they are grouped by their ends, and then compared.
    ends = [pc.binary_replace_slice(batch.view(pa.large_binary()), ENDS, -ENDS, b"") for batch in _in_batches(texts)]
    groups, _ = _hashed(pa.concat_arrays(ends))
    first_alike = first_rows(groups)[groups]
    mistaken = _differing(texts, first_alike)
    if len(mistaken):
        groups, _ = _hashed(texts.take(mistaken))
        first_alike[mistaken] = mistaken[first_rows(groups)[groups]]
    is_first = first_alike == np.arange(len(texts))
    return (is_first.cumsum() - 1)[first_alike], texts if is_first.all() else _only(texts, is_first)


def _hashed(texts: pa.Array) -> tuple[np.ndarray, pa.Array]:
    dictionary = texts.dictionary_encode()
    return dictionary.indices.fill_null(-1).to_numpy().astype(np.int64), dictionary.dictionary


def _differing(texts: pa.Array, partners: np.ndarray) -> np.ndarray:
    """The rows whose text is not that of their partner's row."""
    rows = np.flatnonzero(partners != np.arange(len(texts)))
    differs = [_mask(pc.not_equal(texts.take(batch), texts.take(partners[batch]))) for batch in _in_batches(rows)]
    return rows[np.concatenate(differs)]


def _in_batches(values: Sliceable) -> list[Sliceable]:
    return [values[start : start + BATCH] for start in range(0, max(len(values), 1), BATCH)]


def _mask(flags: pa.Array) -> np.ndarray:
    return flags.fill_null(False).to_numpy(zero_copy_only=False)


def _only(texts: pa.Array, flagged: np.ndarray) -> pa.Array:
    return texts.filter(pa.array(flagged))  # pyarrow 15 takes no NumPy mask


def matching(texts: pa.Array, pattern: str) -> np.ndarray:
    return _mask(pc.match_substring_regex(texts, pattern))


def with_replaced(values: pa.Array, flagged: np.ndarray, replacements: pa.Array) -> pa.Array:
    return pc.replace_with_mask(values, flagged, replacements) if len(replacements) else values


def stripped(texts: pa.Array) -> pa.Array:
    """Each text after str.strip. Where that changes nothing, the very same array is returned."""
    suspects = np.flatnonzero(_may_have_space_at_an_end(texts))
    batches = (texts.take(rows) for rows in _in_batches(suspects))
    if all(pc.utf8_trim(batch, SPACES).equals(batch) for batch in batches):
        return texts
    return pc.utf8_trim(texts, SPACES)


def _may_have_space_at_an_end(texts: pa.Array) -> np.ndarray:
    """Whether the first or the last byte is anything but visible ASCII."""
    _, offsets, characters = texts.buffers()
    if not characters:
        return np.zeros(len(texts), bool)
    offsets = np.frombuffer(offsets, np.int64, len(texts) + 1, 8 * texts.offset)
    signed = np.frombuffer(characters, np.int8)  # so that the bytes beyond ASCII are below 0
    return np.minimum(signed.take(offsets[:-1], mode="clip"), signed.take(offsets[1:] - 1, mode="clip")) <= ord(" ")


class Converted(NamedTuple):
    values: pa.Array
    left_over: np.ndarray  # where the value is not to be trusted


def _all_of(values: pa.Array) -> Converted:
    return Converted(values, np.zeros(len(values), bool))


def _trimmed(texts: pa.Array) -> Converted:
    texts = stripped(texts)
    filled = _mask(pc.not_equal(pc.binary_length(texts), 0))
    if filled.all():
        return _all_of(texts)
    _, offsets, characters = texts.buffers()
    validity = pa.array(np.append(np.zeros(texts.offset, bool), filled)).buffers()[1]
    return _all_of(pa.Array.from_buffers(TEXTS, len(texts), [validity, offsets, characters], offset=texts.offset))


def _is_filled(texts: pa.Array) -> Converted:
    return _all_of(pc.match_substring_regex(texts, f"[^{SPACES}]"))


def _as_name(texts: pa.Array) -> Converted:
    names = _trimmed(texts).values
    left_over = _mask(pc.starts_with(names, "'"))
    beyond_ascii = ~_mask(pc.string_is_ascii(texts))
    composed = map(partial(unicodedata.is_normalized, "NFC"), _only(texts, beyond_ascii).to_numpy(False))
    left_over[beyond_ascii] |= ~np.fromiter(composed, bool)
    return Converted(names, left_over)


def _name_for(texts: pa.Array) -> Converted:
    batches = [_name_for_batch(batch) for batch in _in_batches(texts)]
    names, left_over = zip(*batches, strict=True)
    return Converted(pa.concat_arrays(names), np.concatenate(left_over))


def _name_for_batch(texts: pa.Array) -> Converted:
    lines, left_over = _as_name(texts)
    lines = _replacing(_replacing(lines, f"[{UNUSUAL_SPACES}]", " "), "  +", " ")
    long = _mask(pc.greater(pc.utf8_length(lines), cells.LONGEST_ID))
    long_lines = _only(lines, long)
    # Arrow has no SHA-256, so this one step goes text by text.
    digests = [hashlib.sha256(line).hexdigest() for line in long_lines.view(pa.large_binary()).to_numpy(False)]
    shortened = pc.binary_join_element_wise(
        pc.utf8_slice_codeunits(long_lines, 0, cells.ID_START),
        pc.utf8_slice_codeunits(pa.array(digests, TEXTS), 0, cells.ID_DIGEST),
        pa.scalar("... #", TEXTS),
    )
    return Converted(with_replaced(lines, long, shortened), left_over)


def _replacing(texts: pa.Array, pattern: str, replacement: str) -> pa.Array:
    """Replacing is far slower than searching, so only the texts that need it are passed to it."""
    flagged = matching(texts, pattern)
    return with_replaced(texts, flagged, pc.replace_substring_regex(_only(texts, flagged), pattern, replacement))


def _as_number(texts: pa.Array) -> Converted:
    decimal = matching(texts, DECIMAL)
    if not decimal.all():
        texts = pc.if_else(decimal, texts, None)
    return Converted(texts.cast(pa.float64()), ~decimal)


def _is_plain_number(texts: pa.Array) -> Converted:
    plain = matching(texts, DECIMAL) & ~matching(texts, "^0[0-9]")
    return Converted(pa.array(plain), ~plain)


def _spelling(texts: pa.Array) -> Converted:
    """Numbers as text, for the sizes that both Python and Arrow write without an exponent."""
    numbers = _as_number(texts).values.to_numpy(zero_copy_only=False)
    ordinary = (np.abs(numbers) >= 1e-4) & (np.abs(numbers) < 1e9)
    numbers = np.where(ordinary, numbers, 1)
    scale = (10 ** np.arange(17))[11 - np.floor(np.log10(np.abs(numbers))).astype(int)]
    twelve_digits = np.rint(numbers * scale)
    nearly_a_tie = np.abs(numbers * scale - twelve_digits) > 0.499  # the product's own rounding could tip it
    return Converted(pa.array(twelve_digits / scale).cast(TEXTS), ~ordinary | nearly_a_tie)


TWINS: dict[Callable[[Any], Any], Callable[[pa.Array], Converted]] = {
    str: _all_of,
    cells.trimmed: _trimmed,
    cells.is_filled: _is_filled,
    cells.as_name: _as_name,
    cells.name_for: _name_for,
    cells.as_number: _as_number,
    cells.is_plain_number: _is_plain_number,
    cells.spelling: _spelling,
}
OF_NUMBERS = (cells.as_number, cells.spelling)  # to these, it does not matter how a number is written
