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
    return sheet.assign(
        gold=sheet["output"].map(pd.concat(logs).drop_duplicates("output").set_index("output")["should"])
    )


def sheet_of(log, size, seed=0, design="random", **options):
    return filled(lsm.fit(shown(log), **options).sample(size, seed, design), log)


def plain_labels(log, size, seed=0):
    return log.sample(size, random_state=seed)[["item", "output", "should"]].rename(columns={"should": "gold"})


def state(handle, name):
    (ground,) = {ground.state for ground in handle.grounds if ground.name == name}
    return ground


def codes(result):
    return {finding.code for finding in result.findings}


def versions(seed, old=0.7, new=0.85, edited=1.0, kept=0.5, size=300, new_fpr=0.2):
    """Two logs. A share of the outputs is `edited`, and of those, a share has `kept` its truth."""
    rng = np.random.default_rng([seed, 7])
    before = run(seed, old, size=size)
    truth = np.where(rng.random(size) < kept, before["should"] == "pass", rng.random(size) < new)
    is_edited = pd.Series(rng.random(size) < edited)
    judged_again = run(seed, 0, version="c", truth=before["should"] == "pass").assign(output=before["output"])
    return before, run(seed, 0, new_fpr, version="b", truth=truth).where(is_edited, judged_again, axis="index")


def diff_with_labels(before, after, labels=60, **options):
    runs = shown(before), shown(after)
    return lsm.diff(*runs, gold=filled(lsm.diff(*runs, **options).sample(labels), before, after), **options)


def nights(seed, rates, **judge):
    """By name, with a new output for every case each night."""
    return {
        f"night-{night}": run(1000 * seed + night, rate, **judge).assign(
            output=lambda log, n=night: log["output"] + f" on night {n}"
        )
        for night, rate in enumerate(rates, start=1)
    }
