"""The terms that lead from the judges' votes to the log odds of the truth."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from llm_judge_lsm.models.counters import LEVELS, ScoreLevels, standardised
from llm_judge_lsm.models.design import Design
from llm_judge_lsm.models.draws import normalised
from llm_judge_lsm.models.patterns import Patterns
from llm_judge_lsm.models.problem import Problem, Systems

from .consensus import Consensus

# Wide normal priors, in log odds. The fitted prior weighs the first two.
SHIFT_SCALE = 3.5
TRUST = (3.5, 3.0)
GROUP_SCALE = 1.0
MOST_CONTRASTS = 4


SCORE_TRUST = (1.0, 2.0)  # in log odds for a standard deviation; wide, as the prior's traits weigh it


class Term(NamedTuple):
    values: np.ndarray  # patterns x classes
    location: float = 0.0
    scale: float = 1.0


class Terms:
    """The columns of the regression, each with a normal prior. In order:

    main: a shift of the classes, and the trust in the consensus
    details: what the votes say beyond the consensus; their priors share one spread
    lead, favours: what a system says of its outputs; the favours share another spread
    the rest: which classes of a scale are confused, then covariates, treatment and difficulty
    """

    def __init__(
        self,
        problem: Problem,
        patterns: Patterns,
        difficulty: np.ndarray,
        consensus: Consensus,
        lead_prior: Sequence[float],
    ) -> None:
        tally = problem.tally
        self.consensus = consensus
        self.weight = normalised(patterns.total(tally.weight + 1e-12))
        self.votes = tally.shares(tally.counts[patterns.example])
        self.ranks = tally.kind.ranks
        contrasts = _contrasts(len(tally.kind.classes))
        self.contrasts = contrasts if self.ranks is None else contrasts[self.ranks]
        voted = np.einsum("pjk,j->pk", self.votes, consensus.say * consensus.skill.clip(1e-6))
        self.voted = normalised(voted + 1e-9 * (self.weight @ voted))
        pooled = _pooled(problem)
        systems = list(self._systems(pooled, patterns, lead_prior)) if pooled else []
        about_items = self._items(problem.design, pooled, patterns.example, difficulty[patterns.example])
        main, details = list(self._main()), list(self._details())
        values, location, scale = zip(*main, *details, *systems, *self._confusions(), *about_items, strict=True)
        ends = np.cumsum([0, len(main), len(details), len(systems[:1]), len(systems[1:])]).tolist()
        self.main, self.details, self.lead, self.favours = map(slice, ends, ends[1:])
        self.location, self.scale = np.array(location), np.array(scale)
        stacked = np.array(values)
        stacked[self.details] = _beyond(stacked[self.main], stacked[self.details], self.weight)
        self.values = np.ascontiguousarray((stacked[..., 1:] - stacked[..., :1]).transpose(2, 0, 1), np.float32)

    @cached_property
    def opinion(self) -> np.ndarray:
        """Patterns x classes."""
        return self.consensus.opinion

    @property
    def ordinal(self) -> bool:
        return self.ranks is not None

    def scales(self, spread: float, favour: float) -> np.ndarray:
        scale = self.scale.copy()
        scale[self.details] *= spread
        scale[self.favours] *= favour
        return scale

    def _main(self) -> Iterator[Term]:
        for order, contrast in enumerate(self.contrasts.T, 1):
            steps = np.sqrt(len(contrast) - 1)
            scale = SHIFT_SCALE * (steps / order if self.ordinal else 1 / steps)
            yield Term(np.broadcast_to(contrast, self.opinion.shape), 0, scale)
        yield Term(self.opinion, *TRUST)

    def _details(self) -> Iterator[Term]:
        """How the truth bends between unanimous and split votes, and what each judge knows beyond the others."""
        if len(Patterns.of(self.voted)) <= self.voted.shape[1] + 1:
            return
        yield Term(self.consensus.perceived)
        yield from self._for_each_class(1 - (self.voted**2).sum(axis=1), np.zeros(len(self.contrasts)), 3)
        if (judges := len(self.consensus.say)) > 1:
            for votes in self.votes.transpose(1, 0, 2):
                yield Term((votes - self.voted) * votes.any(axis=1, keepdims=True), scale=judges**-0.5)

    def _confusions(self) -> Iterator[Term]:
        """Terms for which class is taken for which, where there are more than two."""
        contrasts = self.contrasts.T
        if len(contrasts) > 1 and (self.ordinal or len(contrasts) <= MOST_CONTRASTS):
            for verdict, true in product(contrasts[:MOST_CONTRASTS], repeat=2):
                yield Term(np.outer(self.voted @ verdict, true), scale=2)

    def _systems(self, systems: Systems, patterns: Patterns, lead_prior: Sequence[float]) -> Iterator[Term]:
        """A slope on a system's lead in the votes, as a good one's failed verdicts are more often wrong; and shifts."""
        signs = systems.signs(patterns.example).toarray()
        better, shares = self.contrasts[:, 0], self.weight @ self.voted
        variance = max(shares @ better**2 - (shares @ better) ** 2, better.var() / 5)
        above = (self.voted - shares) @ better / variance  # in log odds
        lead = (patterns.size * above) @ signs / (patterns.size @ np.abs(signs) + 1)
        signs -= self.weight @ signs
        yield Term(np.outer(signs @ lead, better), *lead_prior)
        yield from (Term(np.outer(sign, better)) for sign in signs.T)

    def _items(
        self, design: Design, pooled: Systems | None, rows: np.ndarray, difficulty: np.ndarray
    ) -> Iterator[Term]:
        """Covariates, the treatment and difficulty may shift the truth, and change how far the votes are right."""
        for name, column, perceived in list(zip(design.terms, design.matrix[rows].T, self.consensus.beta, strict=True))[
            1:
        ]:
            if pooled and name.startswith(f"{pooled.column}["):
                continue
            yield from self._for_each_class(column, perceived, GROUP_SCALE)
            yield Term(column[:, None] * self.opinion, scale=GROUP_SCALE / 2)
        if difficulty.any():
            yield from self._for_each_class(difficulty, np.zeros(len(self.contrasts)), GROUP_SCALE / 2)
            yield Term(difficulty[:, None] * self.opinion, scale=GROUP_SCALE / 2)

    def _for_each_class(self, column: np.ndarray, log_odds: np.ndarray, scale: float) -> Iterator[Term]:
        for contrast in self.contrasts.T:
            yield Term(np.outer(column, contrast), 2 * log_odds @ contrast, scale)


def _pooled(problem: Problem) -> Systems | None:
    """The systems that get terms here: not two that keep their sides, nor those that are already the treatment."""
    systems, design = problem.systems, problem.design
    if systems is None or systems.keep_their_sides or (design.arms and design.groups[-1][0] == systems.column):
        return None
    return systems


def _contrasts(classes: int) -> np.ndarray:
    """Classes x (classes - 1), polynomial, and scaled so that a unit coefficient moves two classes' log odds by 1."""
    basis, triangle = np.linalg.qr(np.vander(np.linspace(-1, 1, classes), increasing=True))
    return (basis * np.sign(np.diag(triangle)))[:, 1:] / np.sqrt(2)


def _beyond(main: np.ndarray, further: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """The residuals of the further terms on the main ones, so that adding them does not change what those mean."""
    main = main - main.mean(axis=2, keepdims=True)
    weighted = main * weight[:, None]
    gram, shared = (np.tensordot(weighted, other, ((1, 2), (1, 2))) for other in (main, further))
    return further - np.tensordot((np.linalg.pinv(gram, 1e-10) @ shared).T, main, 1)


class ScoreTerms(Terms):
    """The terms for scores, where the opinion is how high they rank. Their spacing plays no part."""

    def __init__(self, levels: ScoreLevels, rows: np.ndarray, *others: Any) -> None:
        """`rows` has an item for each pattern."""
        level, judges = levels.of_item[rows], np.arange(len(levels.cuts))
        self.answered = level < LEVELS
        self.rank, self.normal_score = levels.rank[judges, level], levels.normal_score[judges, level]
        super().__init__(*others)

    @cached_property
    def opinion(self) -> np.ndarray:
        return self._for_yes(self._of_panel(self.rank))

    def _main(self) -> Iterator[Term]:
        yield Term(self._for_yes(np.ones(len(self.weight))), 0, SHIFT_SCALE)
        yield Term(self.opinion, *SCORE_TRUST)

    def _details(self) -> Iterator[Term]:
        """How the truth bends at the ends and in the middle, and what each judge knows beyond the others."""
        rank = self._of_panel(self.rank)
        yield Term(self._for_yes(self._of_panel(self.normal_score)))
        yield Term(self._for_yes(rank**2), scale=0.5)
        if (judges := len(self.consensus.say)) > 1:
            for ranks in self.rank.T:
                yield Term(self._for_yes(ranks), scale=judges**-0.5)

    def _of_panel(self, values: np.ndarray) -> np.ndarray:
        return standardised(values.sum(axis=1) / self.answered.sum(axis=1).clip(1), self.weight)

    def _for_yes(self, log_odds: np.ndarray) -> np.ndarray:
        return np.outer(log_odds, self.contrasts[:, 0])
