"""Each item's permanent random number, its lot, and the mark by which a sheet records how a row was drawn.

A sample is the items with the lowest lots. An item keeps its lot as the log grows, so any that is lower than a sheet's,
and is not on it, came later. Sheets are stored, so the lots must never change.
"""

import re
import zlib
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from .cells import as_name, digest
from .columns import distinct
from .texts import asked_and_answered

LOTS = 2**30
MARK = re.compile(r"(?i)([rv])(\d+)-n(\d+)-([0-9a-f]{6})-k(\d+)(?:-w(\d[\d.e+-]*))?")


class Draw(NamedTuple):
    by_verdict: bool
    seed: int
    items: int  # in the log
    log: str  # a digest of them
    lot: int
    weight: float | None  # by which it was drawn

    @classmethod
    def of_mark(cls, mark: Any) -> Self | None:
        if not (found := MARK.fullmatch(str(mark).strip())):
            return None
        design, seed, items, log, lot, weight = found.groups()
        try:
            return cls(design in "vV", int(seed), int(items), log.lower(), int(lot), float(weight or 0) or None)
        except ValueError:
            return None

    @property
    def mark(self) -> str:
        weight = "" if self.weight is None else f"-w{self.weight:.6g}"
        return f"{'v' if self.by_verdict else 'r'}{self.seed}-n{self.items}-{self.log}-k{self.lot}{weight}"


def fingerprints(items: pd.DataFrame, ids: pd.Index) -> np.ndarray:
    """A number for each item, from its input and outputs. Its id counts only where those do not tell it apart."""
    found = np.zeros(len(items), np.uint64)
    for name in asked_and_answered(items):
        found += _checksums(items[name])  # a sum, so that neither the columns' names nor their order count
    is_ambiguous = pd.Series(found).duplicated(keep=False).to_numpy() | (found == 0)
    found[is_ambiguous] += _mixed(_checksums(pd.Series(ids[is_ambiguous])))
    return found


def lots_of(fingerprints: np.ndarray, seed: int) -> np.ndarray:
    salt = np.uint64(int(digest(str(seed), 15), 16))
    return (_mixed(fingerprints ^ salt) % np.uint64(LOTS)).astype(np.int64)


def log_digest(fingerprints: np.ndarray) -> str:
    return digest(str(int(fingerprints.sum())))


def turns(lots: np.ndarray, weights: np.ndarray | float) -> np.ndarray:
    """When each item is drawn. By the turn t, one of weight w has been with the chance 1 - exp(-w t)."""
    with np.errstate(divide="ignore"):
        return -np.log1p(-(lots + 0.5) / LOTS) / weights


def _checksums(column: pd.Series) -> np.ndarray:
    """White space does not count, as formats differ in it. An empty cell has 0."""
    codes, values = distinct(column)
    texts = ((as_name(value) or "").encode(errors="replace").translate(None, b" \t\r\n") for value in values)
    return _mixed(np.array([*map(zlib.crc32, texts), 0], np.uint64))[codes]


def _mixed(numbers: np.ndarray) -> np.ndarray:
    """The finaliser of SplitMix64 (Steele, Lea and Flood 2014)."""
    numbers = (numbers ^ (numbers >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    numbers = (numbers ^ (numbers >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return numbers ^ (numbers >> np.uint64(31))
