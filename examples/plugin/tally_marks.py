import pandas as pd

from llm_judge_lsm import hookimpl
from llm_judge_lsm.hookspecs import Source

MARKS = {"+": "yes", "-": "no", "?": None}


@hookimpl
def judge_lsm_read(source: Source) -> pd.DataFrame | None:
    if not source.content.startswith(b"# tally marks"):
        return None
    rows = []
    for number, line in enumerate(source.utf8.decode().splitlines()[1:], start=2):
        item, _, marks = line.strip().partition(" ")
        if set(marks) - set(MARKS):
            raise source.error(f"line {number} has a mark other than +, - and ?. Correct it.")
        rows += [{"item": item, "verdict": MARKS[mark]} for mark in marks]
    return pd.DataFrame(rows)
