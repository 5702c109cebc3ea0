"""promptfoo: an extension that fits the grader's verdicts after all tests have run."""

import os
import sys
from pathlib import Path
from typing import Any

import llm_judge_lsm as lsm

from .live import fit_each
from .readers.promptfoo import verdicts

SUMMARY = "judge-lsm.txt"


def hook(name: str, context: dict[str, Any], **fit_options: Any) -> None:
    """Prints the calibrated result, and writes it to the file that JUDGE_LSM_SUMMARY names (judge-lsm.txt)."""
    if name != "afterAll":
        return
    try:
        summary = "\n\n".join(map(str, fit_each(verdicts(context["results"]), **fit_options).values()))
    except lsm.Error as fault:
        summary = f"llm-judge-lsm could not calibrate this run. {fault}"
    Path(os.environ.get("JUDGE_LSM_SUMMARY", SUMMARY)).write_text(summary + "\n", encoding="utf-8")
    print(summary, file=sys.stderr)
