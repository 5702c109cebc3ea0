"""Simulated verdicts that several tests use."""

import pandas as pd

import llm_judge_lsm as lsm
from llm_judge_lsm.core.options import Options
from llm_judge_lsm.sources.evidence import evidence_in
from llm_judge_lsm.sources.gather import gather


def system(rate, seed, labelled=60):
    table = lsm.simulate(items=600, prevalence=rate, labelled=labelled, seed=seed, fpr=0.05, fnr=0.05)
    return pd.DataFrame(table.assign(output=table["item"] + f" by system {seed}"))


MARKUP = '<img src=x onerror="alert(1)"></script>'


def tally_in(table, **given):
    options = Options.of(given)
    return evidence_in(gather(table, options), options).tally
