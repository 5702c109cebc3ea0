"""promptfoo: an assertion from a judge file, and an extension that fits the verdicts after all tests have run."""

import os
import sys
from pathlib import Path
from typing import Any

import llm_judge_lsm as lsm

from .live import as_logged, fit_each, score_of, stop_if_hopeless, texts_of
from .readers.grades import GRADE
from .readers.promptfoo import table_of

SUMMARY = "judge-lsm.txt"
CONNECTION = ("api_base", "api_key_env", "timeout")  # promptfoo logs the config, so a key has no place in it


def get_assert(output: Any, context: dict[str, Any]) -> dict[str, Any]:
    """Grades with the judge file that the assertion's config names under "judge". Any rating or category passes.

    promptfoo has no missing verdict: as for its own graders, a failed call does not pass, and is marked graderError.
    """
    config = context.get("config") or {}
    judge = lsm.load_judge(
        config.get("judge", "judge.toml"), **{key: config[key] for key in CONNECTION if key in config}
    )
    texts = texts_of(context.get("vars"), output=output)
    try:
        try:
            grade = judge.grade(**texts)
        except lsm.InputError:  # raised before any call; perhaps no variable is the input
            grade = judge.grade(**{"input": context.get("prompt")} | texts)
    except lsm.SetupError as fault:
        grade = lsm.Grade(None, None, None, None, (), str(fault), judge.columns | {"reason": str(fault)})
    metadata: dict[str, Any] = {GRADE: as_logged(judge, grade)}
    if grade.verdict is None:
        reason = f"The judge gave no verdict: {grade.reason}"
        return {"pass": False, "score": 0, "reason": reason, "metadata": metadata | {"graderError": True}}
    return {
        "pass": grade.passed is not False,
        "score": score_of(judge, grade),
        "reason": grade.reason,
        "metadata": metadata,
    }


def hook(name: Any, context: dict[str, Any], **fit_options: Any) -> None:
    """Prints the calibrated result, and writes it to the file that JUDGE_LSM_SUMMARY names (judge-lsm.txt).

    promptfoo calls a function that is named after a hook with the context first, and any other with the name first.
    """
    if not isinstance(name, str):
        name, context = context.get("hookName"), name
    if name != "afterAll":
        return
    try:
        table = table_of(context["results"])
        if "reason" in table and table["verdict"].isna().all():
            for reason in table["reason"].dropna():
                stop_if_hopeless(reason)
        summary = "\n\n".join(map(str, fit_each(table, **fit_options).values()))
    except lsm.SetupError:
        raise
    except lsm.Error as fault:
        summary = f"llm-judge-lsm could not calibrate this run. {fault}"
    Path(os.environ.get("JUDGE_LSM_SUMMARY", SUMMARY)).write_text(summary + "\n", encoding="utf-8")
    print(summary, file=sys.stderr)


afterAll = hook
