"""Simulated tables, and a reader that has the doubts that a test gives it."""

import numpy as np
import pandas as pd

import llm_judge_lsm as lsm
from llm_judge_lsm.core.doubts import Doubt, Way
from llm_judge_lsm.hookspecs import hookimpl

PASSED = Way('"passed" holds the verdicts', {"columns": {"verdict": "passed"}})
OK = Way('"ok" holds the verdicts', {"columns": {"verdict": "ok"}})
WHICH_FLAG = Doubt('Read "passed" as the verdicts.', PASSED, [OK], [("item", "passed", "ok"), ("q\x1b[2J", "1", "0")])
UNLABELLED = Way("nothing is labelled", {"gold": False})
PARTIAL = Doubt("This is page 1 of 20. Export the others too.")


def flags(share, items=100):
    return np.where(np.arange(items) < round(share * items), "pass", "fail")


def two_flags(passed=0.9, ok=0.4, **more):
    return pd.DataFrame({"item": [f"q{n}" for n in range(100)], "passed": flags(passed), "ok": flags(ok), **more})


class Reader:
    """Takes a file named *.unsure for a CSV file, whose column "passed" holds the verdicts."""

    def __init__(self, *doubts):
        self.doubts = doubts or (WHICH_FLAG,)

    @hookimpl
    def judge_lsm_read(self, source):
        if source.path.suffix != ".unsure":
            return None
        frame = source.table_with("item", "passed").rename(columns={"passed": "verdict"})
        frame.attrs["warnings"] = list(self.doubts)
        return frame


def register():
    lsm.register(Reader())


def written(table, name="run.unsure"):
    table.to_csv(name, index=False)
    return name
