"""The end of a pytest run that recorded verdicts: their rate, and the gate of the flags and the settings file."""

import io
import shlex
import tempfile
import warnings
from collections.abc import Mapping, Sequence
from contextlib import redirect_stderr
from pathlib import Path
from typing import Any

import pandas as pd

from llm_judge_lsm.analysis.claims import CLAIM_BOUNDS
from llm_judge_lsm.api.verbs import weighed_criteria
from llm_judge_lsm.core.fit import fits_in, why_unanswered
from llm_judge_lsm.core.words import bullets, paragraphs, quote, wrap
from llm_judge_lsm.core.writing import write_table
from llm_judge_lsm.display.text import sentences
from llm_judge_lsm.errors import Error, JudgeWarning

from .commands import gate_of
from .files import require_writable
from .invocation import Invocation
from .output import as_flags
from .usage import command_line

TO_CORRECT = "To correct that, keep the verdicts with --judge-lsm-log=FILE, and give that file to judge-lsm fit."


def report_on(verdicts: Sequence[Mapping[str, Any]], flags: str, log: str | None, is_whole: bool) -> tuple[str, bool]:
    """The text for pytest's summary, and whether the run may pass."""
    remarks = io.StringIO()
    with tempfile.TemporaryDirectory() as folder, redirect_stderr(remarks), warnings.catch_warnings():
        warnings.simplefilter("ignore", JudgeWarning)
        try:
            text, passes = _report(verdicts, flags, Path(log or Path(folder, "verdicts.jsonl")), is_whole)
        except Error as fault:
            text, passes = f"judge-lsm: {fault}", False
        except SystemExit:  # argparse has said why
            text, passes = "Correct the flags in --judge-lsm, or in the option judge_lsm.", False
    return paragraphs(remarks.getvalue().strip(), as_flags(text)), passes


def _report(verdicts: Sequence[Mapping[str, Any]], flags: str, log: Path, is_whole: bool) -> tuple[str, bool]:
    table = pd.DataFrame(verdicts, dtype=object)
    call = Invocation.of(command_line().parse_args(["gate", str(log.resolve()), *_words(flags)]))
    call.announce_settings()
    read = [*call.input_files[1:], call.values.get("baseline")]
    require_writable([str(log)], list(filter(None, read)), is_a_log=True)
    write_table(table[[name for name in table if name == "verdict" or table[name].notna().any()]], log)
    rates = _rates(log, call.options)
    if not any(name in call.values for name in CLAIM_BOUNDS):
        return rates, True
    if not is_whole:
        return paragraphs(rates, "The gate was not tested, as the run was cut short."), False
    ruling = gate_of(call)
    return paragraphs(rates, str(ruling)), bool(ruling)


def _words(flags: str) -> list[str]:
    """As a shell splits them, but a backslash stays, as in a Windows path."""
    words = shlex.shlex(flags, posix=True)
    words.whitespace_split, words.escape, words.commenters = True, "", ""
    try:
        return list(words)
    except ValueError:
        raise Error(f"A quote is left open in {quote(flags)}. Close it.") from None


def _rates(log: Path, options: Mapping[str, Any]) -> str:
    criteria = weighed_criteria(log, options)
    fits = fits_in(criteria)
    lines = [
        f"{sentences.rate_name(fit)}{f' on {quote(name)}' if len(criteria) > 1 else ''}: {sentences.rate(fit)}, "
        f"{sentences.basis(fit)}"
        for name, fit in fits.items()
    ]
    if not all(fit.corrected for fit in fits.values()):
        lines.append(TO_CORRECT)
    doubts = [*why_unanswered(criteria), *(text for fit in fits.values() if fit.corrected for text in fit.warnings)]
    return paragraphs("\n".join(map(wrap, lines)), bullets("Warnings", list(dict.fromkeys(doubts))))
