"""The options are listed once, and reach the functions, their help and the command."""

import inspect
import re

import pytest

import llm_judge_lsm as lsm
from llm_judge_lsm.cli.flags import flag
from llm_judge_lsm.cli.usage import full_help
from llm_judge_lsm.core.options import Options


@pytest.mark.parametrize("name", Options.meanings())
def test_an_option_reaches_every_door(name):
    for verb in (lsm.fit, lsm.overview):
        assert name in inspect.signature(verb).parameters and f"\n{name}: " in verb.__doc__
    assert all(
        re.search(f"  {flag(name)}[ ,]", full_help(command)) for command in ("fit", "compare", "report", "gate", "plan")
    )


def test_a_misspelt_or_misplaced_option_is_named(verdicts):
    with pytest.raises(lsm.InputError, match='Did you mean "threshold"'):
        lsm.fit(verdicts, treshold=3)
    with pytest.raises(lsm.InputError, match='Unknown option "level"'):
        lsm.read(verdicts, level=0.5)


def test_an_empty_treatment_is_a_column_that_is_not_there(verdicts):
    with pytest.raises(lsm.InputError, match='column ""'):
        lsm.fit(verdicts, treatment="")
