"""Items that rise and fall together: those of one case or conversation, and copies of one text."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import scipy

from .columns import combinations, factorized
from .headings import Heading
from .texts import is_prose, text_columns

CONVERSATION = re.compile(
    r"(conversation|session|thread|dialog(ue)?)|"
    r"(\w+_)?(conversation|conv|session|thread|dialog(ue)?|chat)_?(id|uuid|key|no|num|number|idx)"
)
FEWEST_SESSIONS = 4  # fewer are the sittings in which a log was made
FEWEST_TEXTS = 10  # fewer, in a lone column, are stock answers
LARGEST_CHAIN = 0.2  # the share of the items that a stock phrase, such as a greeting, may tie through their cases
SAME_TEXT = "the same text"
SAMPLE = 20_000  # items that show whether a large log has copies


@dataclass(frozen=True, eq=False)
class Clusters:
    of_item: np.ndarray
    ties: tuple[str, ...]  # the columns whose values they share, or SAME_TEXT. Empty if each item is on its own.

    @classmethod
    def of(cls, items: pd.DataFrame) -> "Clusters":
        keys = {name: factorized(items[name])[0] for name in case_columns(items)}
        if (texts := _same_texts(items)) is not None:
            keys[SAME_TEXT] = texts
        found = cls(np.arange(len(items)), ())
        for tie, codes in keys.items():
            joined = _connected(found.of_item, codes)
            is_a_chain = (
                tie == SAME_TEXT
                and found.ties
                and np.bincount(joined).max() > max(LARGEST_CHAIN * len(joined), found.sizes.max())
            )
            if joined.max() + 1 < len(found) and not is_a_chain:
                found = cls(joined, (*found.ties, tie))
        return found

    def __len__(self) -> int:
        return len(self.sizes)

    @cached_property
    def sizes(self) -> np.ndarray:
        return np.bincount(self.of_item)

    def within(self, groups: np.ndarray) -> np.ndarray:
        """A code for each item's cluster and group."""
        return pd.factorize(self.of_item * (groups.max(initial=0) + 2) + groups)[0]


def case_columns(items: pd.DataFrame) -> list[str]:
    """The case, and any id of a conversation. One that is the same throughout only names the run."""
    named = [name for name in items.columns if CONVERSATION.fullmatch(Heading(str(name)).keys[1])]
    fewest = {name: FEWEST_SESSIONS if Heading(name).has(frozenset(("session", "thread"))) else 2 for name in named}
    conversations = [
        name for name in named if not is_prose(items[name]) and len(factorized(items[name])[1]) >= fewest[name]
    ]
    return [*items.columns.intersection(["case"]), *conversations]


def _same_texts(items: pd.DataFrame) -> np.ndarray | None:
    """A code for each text. A lone column of short answers, such as "B", does not say what was judged."""
    if len(items) > SAMPLE:
        sample = items.iloc[np.random.default_rng(0).choice(len(items), SAMPLE, replace=False)]
        codes = _same_texts(sample)
        if codes is None or codes.max() + 1 == (codes >= 0).sum():
            return None
    texts = [name for name in text_columns(items) if len(factorized(items[name])[1]) > 1]
    if not texts or (
        len(texts) == 1 and not (is_prose(items[texts[0]]) and len(factorized(items[texts[0]])[1]) >= FEWEST_TEXTS)
    ):
        return None
    has_text = items[texts].notna().any(axis="columns").to_numpy()
    codes = np.full(len(items), -1)
    codes[has_text] = combinations(items[has_text], texts)
    return codes


def _connected(clusters: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """The clusters, joined wherever their items share a code. -1 is none."""
    size, coded = clusters.max() + 1, codes >= 0
    nodes = size + codes.max() + 1
    links = scipy.sparse.coo_matrix((np.ones(coded.sum()), (clusters[coded], size + codes[coded])), (nodes, nodes))
    return pd.factorize(scipy.sparse.csgraph.connected_components(links, directed=False)[1][clusters])[0]
