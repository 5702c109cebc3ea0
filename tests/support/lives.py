"""Simulated logs with a known truth, and what people do with them."""

import numpy as np
import pandas as pd

import llm_judge_lsm as lsm


def run(seed, rate, fpr=0.2, fnr=0.08, size=400, version="a", first=0, truth=None):
    """A log. Its column "should", which `shown` drops, has the true labels."""
    rng = np.random.default_rng([seed, first, ord(version)])
    truth = rng.random(size) < rate if truth is None else np.asarray(truth)
    ids = [f"q{number}" for number in range(first, first + len(truth))]
    says = np.where(truth, rng.random(len(ids)) > fnr, rng.random(len(ids)) < fpr)
    return pd.DataFrame(
        {
            "item": ids,
            "input": [f"What is asked in {name}?" for name in ids],
            "output": [f"Reply {version} to {name}" for name in ids],
            "verdict": np.where(says, "pass", "fail"),
            "should": np.where(truth, "pass", "fail"),
        }
    )


def shown(*logs):
    return pd.concat(logs, ignore_index=True).drop(columns="should")


def filled(sheet, *logs):
    return sheet.assign(gold=sheet["output"].map(pd.concat(logs).set_index("output")["should"]))


def sheet_of(log, size, seed=0, design="random", **options):
    return filled(lsm.fit(shown(log), **options).sample(size, seed, design), log)


def plain_labels(log, size, seed=0):
    return log.sample(size, random_state=seed)[["item", "output", "should"]].rename(columns={"should": "gold"})


def state(handle, name):
    (ground,) = {ground.state for ground in handle.grounds if ground.name == name}
    return ground


def codes(result):
    return {finding.code for finding in result.findings}
