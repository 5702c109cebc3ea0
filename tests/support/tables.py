"""Forty simulated answers, with what judges and people said of them, from which tests lay out tables as people do."""

import json

import numpy as np
import pandas as pd

import llm_judge_lsm as lsm

N = 40
ID = [f"q{number:02}" for number in range(N)]
QUESTION = [f"How many legs have {number + 2} spiders, all told?" for number in range(N)]
TRUTH = np.arange(N) % 4 > 0  # 30 pass
ANSWER = [f"They have {8 * (number + 2) + (not right)} legs." for number, right in enumerate(TRUTH)]
KIND = TRUTH | (np.arange(N) % 8 == 0)  # a judge that passes 35
HARSH = TRUTH & (np.arange(N) % 5 > 0)  # one that passes 24
SECOND = TRUTH ^ (np.arange(N) < 4)  # a person who differs on 4
STARS = np.where(KIND, 4 + np.arange(N) % 2, 1 + np.arange(N) % 3)


def words(passed, yes="pass", no="fail"):
    return np.where(passed, yes, no).tolist()


def table(**columns):
    return pd.DataFrame(columns)


def stacked(name, parts, **shared):
    """A block of rows for each value of one column."""
    blocks = [table(**shared, **{name: value}, **columns) for value, columns in parts.items()]
    return pd.concat(blocks, ignore_index=True)


def save(content, folder, name="run.csv"):
    """A frame as CSV, a list as JSON Lines, an object as JSON, and text as it is."""
    if isinstance(content, pd.DataFrame):
        content = content.to_csv(index=False)
    elif not isinstance(content, str):
        records = [content] if isinstance(content, dict) else content
        content = "\n".join(json.dumps(record, default=lambda value: value.item()) for record in records)
    (folder / name).write_text(content, encoding="utf-8")
    return folder / name


def counts(source, **options):
    """How much was read. A single judge, criterion or system is left out, and so is a count of no gold or missing."""
    read = lsm.read(source, **options)
    truths = read.drop_duplicates(list(read.filter(["item", "criterion"])))
    numbers = {"verdicts": len(read), "items": read["item"].nunique(), "positive": int((read["verdict"] == 1).sum())}
    numbers |= {
        name: read[name].nunique()
        for name in ("judge", "criterion", "system")
        if name in read and read[name].nunique() > 1
    }
    rest = {"missing": read["verdict"].isna().sum(), "gold": truths["gold"].count() if "gold" in read else 0}
    return numbers | {name: int(number) for name, number in rest.items() if number}


def said(source, **options):
    """The warnings and notes of reading, as one text."""
    read = lsm.read(source, **options)
    return " ".join(read.attrs["warnings"] + read.attrs["notes"])
