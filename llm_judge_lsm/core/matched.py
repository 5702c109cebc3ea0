"""Two versions' outputs, matched case by case."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from .answer import AnswerKind
from .headings import Heading
from .lots import fingerprints, lots_of
from .tally import Tally

ABSENT = -1  # in place of the row of an output that the later version lacks
LOTS_OF_CASES = -(2**31)  # a seed that no sample of single items has


@dataclass(frozen=True, eq=False)
class Matched:
    """Each array has an entry for each match. A case with several outputs has several matches."""

    before: Tally
    after: Tally
    case: np.ndarray
    old: np.ndarray  # the row in `before`
    new: np.ndarray  # the row in `after`, or ABSENT
    changed: np.ndarray  # true also where that cannot be told
    weight: np.ndarray
    new_cases: int  # that only `after` has
    knows_outputs: bool  # whether both runs hold text that tells their outputs apart
    is_side_b: bool = False  # in preferences, whether the versions stand on side b, against one rival on side a

    @property
    def kind(self) -> AnswerKind:
        return self.after.kind

    @cached_property
    def figures(self) -> pd.DataFrame:
        """Classes x figures: what each class counts for. Categories have a share each, and all else one outcome."""
        kind = self.kind
        if not kind.has_mean:
            return pd.DataFrame(np.eye(len(kind.classes)), columns=list(kind.classes))
        return pd.DataFrame({kind.outcome: 1 - kind.points if self.is_side_b else kind.points})

    @property
    def span(self) -> float:
        """The largest change that there can be."""
        return float(np.ptp(self.figures.to_numpy()))

    @cached_property
    def absent(self) -> np.ndarray:
        return self.new == ABSENT

    @cached_property
    def judged(self) -> np.ndarray:
        """Whether both outputs have a verdict."""
        return self.before.answered[self.old] & self.after.answered[self.new] & ~self.absent

    @cached_property
    def by_verdicts(self) -> np.ndarray:
        """Matches x figures: the change that the verdicts show, or 0 where one is missing."""
        votes = self.after.votes[self.new] - self.before.votes[self.old]
        return votes @ self.figures.to_numpy() * self.judged[:, None]

    @cached_property
    def labels(self) -> np.ndarray:
        """Matches x 2: the true class before and after, or -1. An output that did not change keeps its label."""
        labels = np.c_[self.before.known[self.old], np.where(self.absent, -1, self.after.known[self.new])]
        return np.where((labels < 0) & ~self.changed[:, None], labels[:, ::-1], labels)

    @cached_property
    def labelled(self) -> np.ndarray:
        return np.asarray((self.labels >= 0).all(axis=1))

    @cached_property
    def by_labels(self) -> np.ndarray:
        """Matches x figures: the true change, where both outputs are labelled."""
        points = self.figures.to_numpy()
        return (points[self.labels[:, 1]] - points[self.labels[:, 0]]) * self.labelled[:, None]

    @cached_property
    def cluster(self) -> np.ndarray:
        return pd.factorize(self.before.clusters.of_item[self.old])[0]

    @cached_property
    def in_a_changed_case(self) -> np.ndarray:
        case = pd.factorize(self.case)[0]
        return np.bincount(case, self.changed)[case] > 0

    @cached_property
    def lots(self) -> np.ndarray:
        """They go by the case and not by its outputs, so that the next version's sample can use these labels again."""
        items = self.before.items
        inputs = items[[name for name in items.columns if Heading(str(name)).names("input")]].iloc[self.old]
        case = pd.Series(self.case).astype(str)
        names = case + " " + case.groupby(case).cumcount().astype(str)
        return lots_of(fingerprints(inputs, pd.Index(names)), LOTS_OF_CASES)

    def share(self, matches: np.ndarray) -> float:
        return float(self.weight @ matches / self.weight.sum())
