"""The hooks that a plugin may implement, and the file that a reader is given. docs/plugins.md has a tutorial."""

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

__all__ = [
    "Source",
    "hookimpl",
    "hookspec",
    "judge_lsm_methods",
    "judge_lsm_parse",
    "judge_lsm_read",
    "judge_lsm_result",
    "judge_lsm_verdicts",
]
