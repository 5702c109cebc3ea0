"""What a plugin needs: the hooks, the file that a reader is given, and its helper. docs/plugins.md has a tutorial."""

from .core.hooks import (
    hookimpl,
    hookspec,
    judge_lsm_methods,
    judge_lsm_parse,
    judge_lsm_read,
    judge_lsm_result,
    judge_lsm_verdicts,
)
from .reading.files.source import Source
from .reading.harness.builder import Verdicts

__all__ = [
    "Source",
    "Verdicts",
    "hookimpl",
    "hookspec",
    "judge_lsm_methods",
    "judge_lsm_parse",
    "judge_lsm_read",
    "judge_lsm_result",
    "judge_lsm_verdicts",
]
