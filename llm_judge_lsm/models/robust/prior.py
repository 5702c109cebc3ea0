"""How plausible an answer is before any gold, as learnt from real judges by benchmarks/fit_prior.py.

A shift and a trust imply a true rate and the panel's errors. The prior scores those, given how far the judges agree.
"""

import json
from dataclasses import dataclass, fields
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from llm_judge_lsm.core.tally import Tally
from llm_judge_lsm.models.draws import normalised

from .importance import probabilities
from .terms import Terms

FILE = Path(__file__).with_name("prior.json")
SPREADS = (0.3, 0.7, 1.5, 3.5)  # of the details' priors
FAVOURS = (0.35, 0.7, 1.3, 2.5)  # the same of the systems'
BINS = 8  # from no opinion to a unanimous one
SUREST = 0.004  # the error rates that the prior tells apart end this far from 0 and 1

# For scores, set by hand: about a beta(2.5, 2.5) on the rate, and a trust near that of real judges' scores.
SCORE_WEIGHTS = {"variance of the truth": 2.5, "unusual trust": -0.5}
USUAL_TRUST = (1.4, 0.9)


@dataclass(frozen=True)
class Prior:
    weights: dict[str, float]  # of the traits, in the log of a draw's plausibility
    spreads: list[float]  # the chance of each of SPREADS
    favours: list[float]  # and of FAVOURS
    lead: list[float]  # the location and scale of that term's prior

    @classmethod
    def of(cls, stored: dict[str, Any]) -> "Prior":
        return cls(**{field.name: stored[field.name] for field in fields(cls)})

    def score(self, traits: dict[str, np.ndarray]) -> np.ndarray:
        weights = self.weights | SCORE_WEIGHTS
        return np.mean(sum(weights[name] * values for name, values in traits.items()), axis=0)


@cache
def fitted_prior() -> Prior:
    return Prior.of(json.loads(FILE.read_text(encoding="utf-8")))


class Panel:
    """The votes in a few bins. A scale is cut into several questions of yes or no."""

    def __init__(self, terms: Terms, tally: Tally) -> None:
        classes = terms.voted.shape[1]
        ranks = np.arange(2) if classes == 2 else terms.ranks
        self.cuts = np.eye(classes) if ranks is None else (ranks > np.arange(classes - 1)[:, None]).astype(float)

        margin = np.ptp(np.sort(terms.opinion)[:, -2:], axis=1)
        bin_of = np.unique((BINS * margin).round() * classes + terms.opinion.argmax(axis=1), return_inverse=True)[1]
        members = np.where(bin_of == np.arange(bin_of.max() + 1)[:, None], terms.weight, 0.0)  # bins x patterns
        yes = self.cuts @ terms.voted.T
        self.weight = members.sum(axis=1)
        self.yes = yes @ members.T
        self.verdicts = members @ normalised(terms.votes.sum(axis=1) + 1e-9)
        self.terms = terms.values[:, terms.main] @ members.T / self.weight

        verdicts_an_item = float(np.median(tally.n.sum(axis=1)))
        share_of_yes = self.yes.sum(axis=1, keepdims=True)
        self.several = float(verdicts_an_item > 1)
        self.crowd = 1 - 1 / max(1, terms.consensus.say.sum())  # 0 for one judge, and near 1 for many
        variance = self.several * (yes * (1 - yes)) @ terms.weight[:, None]
        self.discord = variance / (1 - 1 / max(verdicts_an_item, 2))  # of the verdicts within an item
        self.accord = self.several * (1 - self.discord / (share_of_yes * (1 - share_of_yes) + SUREST)).clip(0)
        self.independence = terms.consensus.independence
        self.perceived = scipy.special.logit(softened(self.cuts @ terms.consensus.perceived.T @ terms.weight[:, None]))

    def rate_and_accuracy(self, main: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        p = probabilities(main, self.terms)
        return p[-1] @ self.weight, np.einsum("cdb,bc->d", p, self.verdicts)

    def errors(self, main: np.ndarray) -> np.ndarray:
        """How often the panel says yes where that is true, and where it is not: 2 x cuts x draws."""
        return np.array([self._says_yes(chances) for chances in self._chances(main)])

    def _chances(self, main: np.ndarray) -> np.ndarray:
        return np.tensordot(np.array([self.cuts, 1 - self.cuts]), probabilities(main, self.terms), 1)

    def _says_yes(self, chances: np.ndarray) -> np.ndarray:
        return softened(np.einsum("cdb,cb->cd", chances, self.yes) / (chances @ self.weight))

    def traits(self, main: np.ndarray) -> dict[str, np.ndarray]:
        """What the prior scores, as cuts x draws of the main terms. No trait changes when yes and no trade places."""
        yes, no = self._chances(main)
        rate, rest = yes @ self.weight, no @ self.weight
        tpr, fpr = self._says_yes(yes), self._says_yes(no)
        odds = np.log(rate / rest)
        up, down = scipy.special.logit(tpr), scipy.special.logit(fpr)
        skill = (up - down) / 2
        bias = np.hypot((up + down) / 2, 0.5)
        trust = np.broadcast_to(np.arcsinh(main[:, -1]), odds.shape)
        guessing = np.exp(-((skill / 0.3) ** 2))
        noise = rate * tpr * (1 - tpr) + rest * fpr * (1 - fpr)
        shared = self.several * (1 - self.discord / noise).clip(-0.3)
        return {
            "even rate": 2 * np.exp(-(odds**2)),
            "extreme rate": 4 * scipy.special.expit(4 * (np.abs(odds) - 4.9)),
            "doubt": np.log((yes * no) @ self.weight / (rate * rest) + SUREST),
            "trust": trust,
            "trust squared": trust**2,
            "distrust": trust.clip(max=0),
            "skill": skill,
            "skill squared": skill**2,
            "guessing": guessing,
            "bias": bias,
            "bias by skill": bias * skill,
            "noise": np.log(noise),
            "shared errors squared": shared**2,
            "shared errors by skill": shared * skill,
            "trust by crowd": trust * self.crowd,
            "trust squared by discord": trust**2 * 4 * self.discord,
            "skill by crowd": skill * self.crowd,
            "skill by several": skill * self.several,
            "skill by accord": skill * self.accord,
            "bias by accord": bias * self.accord,
            "guessing by accord": guessing * self.accord,
            "trust by independence": 3 * trust * self.independence,
            "departure by independence": 10 * np.hypot(odds - self.perceived, 0.2).clip(max=3) * self.independence,
        }


class ScorePanel(Panel):
    """Where a judge's scores are cut says nothing of the truth, so these traits do not see the cut."""

    def traits(self, main: np.ndarray) -> dict[str, np.ndarray]:
        rate, rest = self._chances(main) @ self.weight
        usual, spread = USUAL_TRUST
        return {
            "variance of the truth": np.log(rate * rest),
            "unusual trust": ((main[None, :, -1] - usual) / spread) ** 2,
        }


def softened(rate: np.ndarray) -> np.ndarray:
    return SUREST + (1 - 2 * SUREST) * rate
