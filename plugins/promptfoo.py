"""promptfoo: an extension that fits the grader's verdicts after all tests have run."""

import os
import sys
from pathlib import Path
from typing import Any

import llm_judge_lsm as lsm

from .live import fit_each, stop_if_hopeless
from .readers.promptfoo import table_of

SUMMARY = "judge-lsm.txt"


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
