"""Fit robust's prior to the real verdicts, and write it into the package. Also fit it without each source in turn.

An example is one panel of one data set, drawn at its own pass rate or at one from 1% to 99%. The prior's weights make
the examples' gold as likely as they can, given their votes. Every source counts the same. The sets of several systems
add how far judges favour one.
"""

import json
import multiprocessing
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd
from real import ALL_SETS, FOLDS, JOB_SETS, jobs, scoreboard
from scipy.optimize import minimize
from scipy.special import expit, logit, logsumexp, softmax
from scipy.stats import norm

import llm_judge_lsm as lsm
from llm_judge_lsm.answers import YesNo
from llm_judge_lsm.core.options import Options
from llm_judge_lsm.core.tally import Tally
from llm_judge_lsm.models.design import design_of
from llm_judge_lsm.models.problem import Problem, Systems
from llm_judge_lsm.models.robust.importance import even_noise, probabilities
from llm_judge_lsm.models.robust.prior import FAVOURS, FILE, SPREADS, Prior
from llm_judge_lsm.models.robust.regression import label_counts, logistic
from llm_judge_lsm.models.robust.stages import Robust
from llm_judge_lsm.reading.evidence import evidence_in
from llm_judge_lsm.reading.gather import gather

EXAMPLES, ITEMS, CANDIDATES = 60, 1500, 1000
PANELS, REPEATS = (1, 2, 3, 5, 1, 5, 10, 3, 1, 5, 30), (1, 3, 100, 100, 100)
OWN_RATE = 0.43  # the share of examples at the rate that their set has
LABELS = 200  # what one example's gold counts as
RIDGE = 0.002
WIDE_LEAD, NARROWEST_LEAD = (1.0, 1.5), 0.3
UNSEEN_FAVOUR = 0.1  # added to the chance of each size, as there are only five sets of systems


def independent(rng: np.random.Generator) -> dict[str, Any]:
    fpr, fnr = rng.uniform(0.03, 0.35, 2)
    return {
        "judges": rng.integers(1, 3),
        "repeats": rng.integers(4, 11),
        "fpr": fpr,
        "fnr": fnr,
        "shared": 0,
        "steady": 0,
    }


def keen(rng: np.random.Generator) -> dict[str, Any]:
    fpr, fnr = np.exp(rng.uniform(np.log(0.001), np.log(0.35), 2))
    return {"judges": rng.choice([1, 3, 5]), "repeats": rng.choice([1, 5]), "fpr": fpr, "fnr": fnr}


# Kinds of judge that the corpus lacks. Each counts as one more source.
SIMULATED = {"simulated: independent repeats": independent, "simulated: seldom wrong": keen}
EVEN_HANDED = "simulated: the same errors on every system"


@dataclass(frozen=True)
class Example:
    source: str
    names: list[str]
    traits: np.ndarray  # traits x candidates
    likelihood: np.ndarray  # the log, of each candidate
    evidence: np.ndarray  # the log, of each spread


def counted(rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Positive and all verdicts by item and judge, and the gold."""
    cells = rows.groupby(["item", "judge"])["verdict"].agg(["sum", "count"]).unstack(fill_value=0)
    gold = rows.groupby("item")["gold"].first()[cells.index]
    return cells["sum"].to_numpy(int), cells["count"].to_numpy(int), gold.to_numpy(int)


def panels(name: str, rng: np.random.Generator) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    if name in SIMULATED:
        for seed in range(EXAMPLES):
            yield counted(
                lsm.simulate(items=2 * ITEMS, labelled=2 * ITEMS, seed=seed, prevalence=0.5, **SIMULATED[name](rng))
            )
        return
    yes, n, gold = counted(scoreboard.load(ALL_SETS[name]))
    for size in np.resize(PANELS, EXAMPLES):
        judges = rng.permutation(n.shape[1])[:size]
        kept = np.minimum(n[:, judges], rng.choice(REPEATS))
        rows = kept.any(axis=1)
        yield rng.hypergeometric(yes[:, judges], (n - yes)[:, judges], kept)[rows], kept[rows], gold[rows]


def examples(name: str) -> list[Example]:
    rng, found = np.random.default_rng(list(name.encode())), []
    for place, (yes, n, gold) in zip((rng.permutation(EXAMPLES) + 0.5) / EXAMPLES, panels(name, rng), strict=True):
        other = np.interp(place, (OWN_RATE, 1), logit([0.01, 0.99]))
        rate = gold.mean() if place < OWN_RATE else expit(other)
        rows = rng.choice(len(gold), ITEMS, p=np.where(gold, rate / gold.sum(), (1 - rate) / (1 - gold).sum()))
        found.append(example(scoreboard.SOURCES.get(name, name), np.stack([n - yes, yes], 2)[rows], gold[rows], rng))
    return found


def example(source: str, counts: np.ndarray, gold: np.ndarray, rng: np.random.Generator) -> Example:
    items = pd.DataFrame({"gold": np.full(len(gold), np.nan), "gold_source": None})
    tally = Tally(counts, items, pd.DataFrame(index=range(counts.shape[1])), YesNo(("no", "yes")))
    stages = Robust(Problem(tally, design_of(items)))
    terms, labels = stages.terms, np.array([stages.patterns.total(gold == label) for label in (0, 1)]) * LABELS / ITEMS
    candidates = terms.location[terms.main] + terms.scale[terms.main] * even_noise(CANDIDATES, 2, rng)
    p = probabilities(candidates, terms.values[:, terms.main].astype(float))
    evidence = [logistic(terms, labels, spread).approximation(np.random.default_rng(0))[1] for spread in SPREADS]
    traits = stages.panel.traits(candidates)
    stacked = np.array(list(traits.values()), np.float32)[:, 0]
    return Example(source, list(traits), stacked, np.einsum("cdp,cp->d", np.log(p), labels), np.array(evidence))


def even_handed(judges: int, rng: np.random.Generator) -> pd.DataFrame:
    world = {"items": 300, "labelled": 300, "judges": judges, "repeats": 1}
    world |= dict(zip(("fpr", "fnr"), rng.uniform(0.03, 0.35, 2), strict=True))
    rates = expit(rng.normal(0.8, 1) + rng.normal(0, 0.6, 6))
    parts = (lsm.simulate(**world, prevalence=rate, seed=rng.integers(2**31)).assign(system=rate) for rate in rates)
    return pd.concat(map(pd.DataFrame, parts))


def of_systems(name: str) -> list[dict[str, Any]]:
    """For panels with all their gold: the evidence for each size of favour, and what a system's lead is worth."""
    rng, found = np.random.default_rng(list(name.encode())), []
    for size in (1, 3) * 8:
        rows = even_handed(size, rng) if name == EVEN_HANDED else jobs.read(JOB_SETS["systems"][name], size, rng)
        tally = evidence_in(gather(rows, Options()), Options()).tally
        stages = Robust(Problem(tally, design_of(tally.items), systems=Systems.of(tally)))
        terms, lead = stages.terms, stages.terms.lead.start
        terms.location[lead], terms.scale[lead] = WIDE_LEAD
        fits = [
            logistic(terms, label_counts(stages.problem, stages.patterns), SPREADS[0], favour).approximation(rng)
            for favour in FAVOURS
        ]
        best = max(fits, key=lambda fit: fit[1])[0]
        about = {"lead": best.mean[lead], "error": np.linalg.norm(best.root[lead])}
        found.append({"source": scoreboard.SOURCES.get(name, name), "evidence": [fit[1] for fit in fits], **about})
    return found


def equal_say(sources: pd.Series, without: str | None) -> np.ndarray:
    say = np.where(sources == without, 0, 1 / sources.map(sources.value_counts()))
    return say / say.sum()


def chances(evidence: np.ndarray, say: np.ndarray, least: float) -> list[float]:
    found = np.ones(evidence.shape[1])
    for _ in range(100):
        found = say @ softmax(evidence + np.log(found), axis=1) + least
    return found.round(3).tolist()


class Corpus:
    def __init__(self, found: list[Example]) -> None:
        self.systems = pd.DataFrame(
            [example for name in (*JOB_SETS["systems"], EVEN_HANDED) for example in of_systems(name)]
        )
        self.names, self.sources = found[0].names, pd.Series([example.source for example in found])
        self.traits, self.likelihood, self.evidence = (
            np.array([getattr(example, part) for example in found]) for part in ("traits", "likelihood", "evidence")
        )
        near = softmax(self.likelihood[::5] / 50, axis=1)
        spread = np.mean([np.cov(traits, aweights=w) for traits, w in zip(self.traits[::5], near, strict=True)], axis=0)
        self.whiten = np.linalg.inv(np.linalg.cholesky(spread + 2 * RIDGE * np.eye(len(spread)))).T

    def prior(self, without: str | None = None) -> Prior:
        say = equal_say(self.sources, without)
        weights = dict(zip(self.names, self._weights(say).round(3).tolist(), strict=True))
        of_systems = equal_say(self.systems["source"], without)
        favours = chances(np.stack(self.systems["evidence"]), of_systems, UNSEEN_FAVOUR)
        return Prior(weights, chances(self.evidence, say, 0.001), favours, self._lead(of_systems))

    def _lead(self, say: np.ndarray) -> list[float]:
        def loss(point: np.ndarray) -> float:
            return -say @ norm.logpdf(self.systems["lead"], point[0], np.hypot(point[1], self.systems["error"]))

        return minimize(loss, [1, 1], bounds=[(None, None), (NARROWEST_LEAD, None)]).x.round(3).tolist()

    def _weights(self, say: np.ndarray) -> np.ndarray:
        def loss(point: np.ndarray) -> tuple[float, np.ndarray]:
            weights = self.whiten @ point
            before = (weights.astype(np.float32) @ self.traits).astype(float)
            after = before + self.likelihood
            gain = say @ (logsumexp(after, axis=1) - logsumexp(before, axis=1))
            moved = (softmax(after, axis=1) - softmax(before, axis=1)).astype(np.float32)
            slope = say @ (self.traits @ moved[..., None])[..., 0]
            return RIDGE * weights @ weights - gain, self.whiten.T @ (2 * RIDGE * weights - slope)

        found = minimize(loss, np.zeros(len(self.names)), jac=True, method="L-BFGS-B", options={"gtol": 0.002})
        return self.whiten @ found.x


def main() -> None:
    with multiprocessing.get_context("spawn").Pool(2) as pool:
        corpus = Corpus([example for part in pool.map(examples, [*ALL_SETS, *SIMULATED], 1) for example in part])
    sets = scoreboard.SOURCES[[*ALL_SETS, *JOB_SETS["systems"]]]
    provenance = {
        "script": "benchmarks/fit_prior.py",
        "examples": len(corpus.sources),
        "sources": {source: " ".join(members.index) for source, members in sets.groupby(sets)}
        | dict.fromkeys((*SIMULATED, EVEN_HANDED), "lsm.simulate"),
    }
    FILE.write_text(json.dumps(asdict(corpus.prior()) | {"provenance": provenance}, indent=1) + "\n")
    FOLDS.write_text(json.dumps({source: asdict(corpus.prior(source)) for source in scoreboard.SOURCES.unique()}))


if __name__ == "__main__":
    main()
