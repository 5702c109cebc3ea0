"""A judge file's verdicts, as our live plugins leave them in a harness's log. docs/formats.md has the record."""

import json
from collections.abc import Sequence
from typing import Any

import pandas as pd

from llm_judge_lsm.hookspecs import Verdicts

from .record_fields import Json

GRADE = "llm_judge_lsm_grade"  # the record's key in metadata
COLUMNS = ("judge", "model", "prompt", "criterion", "judge_calibration", "reason", "cost")
AFFIRMING = (["no", "yes"], ["false", "true"])  # words that do not say which side is good
IN_A_NAME = {
    "model": "",
    "prompt": "",
    "temperature": "t=",
    "top_p": "top_p=",
    "top_k": "top_k=",
    "reasoning_effort": "reasoning_effort=",
}


def is_pass(word: str, classes: Sequence[str]) -> bool:
    return word == ("pass" if set(classes) == {"fail", "pass"} else classes[1])


def add_grade(verdicts: Verdicts, item: Json, grade: Json) -> None:
    verdict, classes = grade["verdict"], grade["classes"]
    columns = {name: grade["columns"].get(name) for name in COLUMNS}
    columns[GRADE] = json.dumps([verdict, classes, grade["scale"]])
    if len(classes) != 2:
        verdicts.add(item, verdict, **columns, lower_is_better=False)
        return
    if item.get("overall") in classes:  # the label in its metadata: a "yes" may be the fail
        item = item | {"overall": "pass" if is_pass(item["overall"], classes) else "fail"}
    passed = None if verdict is None else is_pass(verdict, classes)
    verdicts.add(item, passed=passed, **columns, lower_is_better=False)


def _named(row: Json) -> str:
    """Another judge's name, as reading gives it where no row has one."""
    known = [(prefix, row[name]) for name, prefix in IN_A_NAME.items() if pd.notna(row.get(name))]
    return (
        " / ".join(f"{prefix}{cell:.10g}" if isinstance(cell, float) else f"{prefix}{cell}" for prefix, cell in known)
        or "judge"
    )


def with_their_classes(table: pd.DataFrame) -> pd.DataFrame:
    """The table in the classes of its judge files. Beside other kinds of verdict, two classes stay pass and fail.

    A "yes" is still a "yes" there, as it may be to a fault.
    """
    if GRADE not in table:
        return table
    grades = {row: json.loads(cell) for row, cell in table.pop(GRADE).dropna().items()}
    for row, (verdict, classes, _) in grades.items():
        if len(classes) != 2:
            table.loc[row, "verdict"] = verdict
    if unnamed := list(table.index[table["judge"].isna()]):
        table.loc[unnamed, "judge"] = [_named(row) for row in table.loc[unnamed].to_dict("records")]
    kinds = {(tuple(classes), scale) for _, classes, scale in grades.values()}
    if "criterion" in table or len(kinds) > 1:
        criteria = table.reindex(columns=["criterion"])["criterion"].astype(object)
        table["criterion"] = criteria.where(criteria.notna(), table["judge"])
    if len(kinds) > 1 or table["verdict"].drop(index=list(grades)).notna().any():
        for row, (verdict, classes, _) in grades.items():
            if classes in AFFIRMING:
                table.loc[row, "verdict"] = verdict
        return table
    ((classes, scale),) = kinds
    table = table.drop(columns="score", errors="ignore")
    del table.attrs["scores"]
    table.attrs["coding"] = {"classes": classes, "scale": scale}
    if len(classes) == 2:  # other words do not say which is positive, so that only 0 and 1 can be declared
        values: Any = classes if classes in (("no", "yes"), ("fail", "pass")) else (0, 1)
        meant = {
            "pass" if is_pass(word, classes) else "fail": value for word, value in zip(classes, values, strict=True)
        }
        for name in table.columns.intersection(["verdict", "gold"]):
            table[name] = pd.Series([meant.get(cell, cell) for cell in table[name]], table.index, object)
    return table
