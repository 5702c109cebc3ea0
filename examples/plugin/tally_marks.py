import pandas as pd

from llm_judge_lsm.hookspecs import Source, Verdicts, hookimpl

MARKS = {"+": "pass", "-": "fail", "?": None}


@hookimpl
def judge_lsm_read(source: Source) -> pd.DataFrame | None:
    if not source.head.startswith(b"# tally marks"):
        return None
    verdicts = Verdicts("tally marks")
    for number, line in enumerate(source.utf8.decode().splitlines()[1:], start=2):
        item, _, marks = line.strip().partition(" ")
        if set(marks) - set(MARKS):
            raise source.error(f"line {number} has a mark other than +, - and ?. Correct it.")
        for mark in marks:
            verdicts.add(item, MARKS[mark])
    return verdicts.table()
