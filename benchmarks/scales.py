"""Ratings and categories on real verdicts with 100 labels: coverage, and log loss against two baselines."""

from itertools import product

import numpy as np
import pandas as pd
from crowdkit.aggregation import DawidSkene
from real import as_published, judge_names, left_out, resampled, seeds

import llm_judge_lsm as lsm

SCALES = {"topicalchat_coherence": "ordinal", "llmjudge_dl23": "ordinal", "cars_moves_temperature": "nominal"}


def figures(rows: pd.DataFrame, scale: str, panel: int | None, seed: int) -> dict[str, float]:
    rng, classes = np.random.default_rng([seed, panel or 0]), sorted(rows["gold"].astype(int).unique())
    rows = rows[rows["judge"].isin(rng.permutation(rows["judge"].unique())[:panel])].dropna(subset="verdict")
    gold = rows.groupby("item")["gold"].first()
    votes = pd.get_dummies(rows["verdict"].astype(int)).reindex(columns=classes, fill_value=0)
    votes = votes.groupby([rows["item"], rows["judge"], rows["gold"].astype(int)]).mean()
    true_confusion = votes.groupby(["judge", "gold"]).mean().stack()
    sample = resampled(rows, rng.choice(gold.index, 500), 100)
    result = lsm.fit(sample.drop(columns=["truth", "source"]), scale=scale, classes=classes)
    unseen = sample[~sample["source"].isin(sample["source"][sample["gold"].notna()])].groupby("item")["truth"].first()
    theirs = sample.rename(columns={"item": "task", "judge": "worker"}).assign(label=sample["verdict"].astype(int))
    counts = pd.crosstab(sample["item"], theirs["label"]).reindex(columns=classes, fill_value=0)
    probabilities = {
        "log loss": result.labels[[f"p_{name}" for name in classes]].set_axis(classes, axis="columns"),
        "of Dawid-Skene": DawidSkene(n_iter=100).fit_predict_proba(theirs[["task", "worker", "label"]]),
        "of the vote share": (counts + 1).div((counts + 1).sum(axis=1), axis=0),
    }

    def cover(table: pd.DataFrame, truth: pd.Series) -> float:
        ends = table.loc[truth.index]
        return ((ends["low"] - 0.002 <= truth.to_numpy()) & (truth.to_numpy() <= ends["high"] + 0.002)).mean()

    def log_loss(p: pd.DataFrame) -> float:
        shares = p.reindex(index=unseen.index, columns=classes, fill_value=0).to_numpy(float)
        return -np.log(shares[np.arange(len(shares)), np.searchsorted(classes, unseen)].clip(1e-4)).mean()

    covers = {
        "cells": cover(result.confusion, true_confusion),
        "shares": cover(result.shares, gold.astype(int).value_counts(normalize=True)),
    }
    return covers | {name: log_loss(p) for name, p in probabilities.items()}


def main() -> None:
    found, drawn = {}, seeds(__doc__, 20)
    for (name, scale), panel in product(SCALES.items(), (1, 5, None)):
        rows = as_published(name).assign(judge=judge_names)
        with left_out(name):
            found[name, panel] = pd.DataFrame([figures(rows, scale, panel, seed) for seed in drawn]).mean()
    print(pd.DataFrame(found).T.groupby(level=0).mean().round(3).to_string())


if __name__ == "__main__":
    main()
