"""The command starts at once, and its help is short without hiding a flag."""

import re
import subprocess
import sys

import pytest
from release import usage

import llm_judge_lsm as lsm
from llm_judge_lsm import models
from llm_judge_lsm.analysis import claims, measures, planning
from llm_judge_lsm.cli import arguments, flags, main
from llm_judge_lsm.cli.arguments import COMMANDS, FLAGS
from llm_judge_lsm.cli.commands import RUNNERS
from llm_judge_lsm.cli.usage import command_line
from llm_judge_lsm.models.engines import sampling

WITH_MANY_FLAGS = [name for name, command in COMMANDS.items() if command.reads_settings]


def in_new_process(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout


def flags_in(text):
    return set(re.findall(r"--[a-z-]*[a-z]", text))


def test_help_the_version_and_a_usage_error_load_neither_numpy_nor_pandas():
    lines = [["--help"], ["--version"], [], ["fit"], ["fit", "log.csv", "--scale", "odd"], ["fit", "log.csv", "--odd"]]
    lines += [[command, flag] for command in COMMANDS for flag in ("--help", "--help-all")]
    printed = in_new_process(
        "import contextlib, sys\n"
        "from llm_judge_lsm.cli import main\n"
        f"for words in {lines}:\n"
        "    with contextlib.suppress(SystemExit):\n"
        "        main(words)\n"
        "print(sorted({'numpy', 'pandas'} & set(sys.modules)))"
    )
    assert f"judge-lsm {lsm.__version__}" in printed and printed.endswith("\n[]\n")


def test_the_lazy_package_shows_every_export():
    in_new_process(
        "import sys, llm_judge_lsm as lsm\n"
        "assert {'fit', 'collect', 'charts', 'errors', 'hookspecs', '__version__', *lsm.__all__} <= set(dir(lsm))\n"
        "assert lsm.errors.InputError is lsm.InputError and 'pandas' not in sys.modules\n"
        "assert lsm.hookspecs.hookimpl is lsm.hookimpl and lsm.charts.__all__ and not hasattr(lsm, 'fitt')\n"
        "starred = {}\n"
        "exec('from llm_judge_lsm import *', starred)\n"
        "assert set(starred) - {'__builtins__'} == set(lsm.__all__) and all(callable(starred[n]) for n in lsm.__all__)"
    )


def test_threads_can_be_the_first_to_use_the_exports():
    printed = in_new_process(
        "from concurrent.futures import ThreadPoolExecutor\n"
        "import llm_judge_lsm as lsm\n"
        "pool = ThreadPoolExecutor(len(lsm.__all__))\n"
        "print(sum(pool.map(lambda name: callable(getattr(lsm, name)), lsm.__all__)))"
    )
    assert int(printed) == len(lsm.__all__)


def test_what_is_repeated_to_start_quickly_equals_its_source():
    assert list(flags.METHODS) == list(models.METHODS)
    assert list(flags.ENGINES) == list(sampling.ENGINES)
    assert list(arguments.MEASURES) == list(measures.MEASURES)
    assert list(arguments.FIGURES) == list(planning.FIGURES)
    assert arguments.MAX_MISSING == claims.MAX_MISSING
    assert list(RUNNERS) == list(COMMANDS)


def test_flags_of_one_name_take_one_kind_of_value():
    for command in COMMANDS.values():
        for name, flag in command.flags.items():
            assert (flag.parse, flag.repeat, flag.is_switch) == (
                FLAGS[name].parse,
                FLAGS[name].repeat,
                FLAGS[name].is_switch,
            )


@pytest.mark.parametrize("columns", ["20", "80", "200"])
@pytest.mark.parametrize("command", WITH_MANY_FLAGS)
def test_the_short_help_explains_a_few_flags_and_names_the_rest(command, columns, monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", columns)
    explained, rest = usage(command).split("--help-all explains the rest:\n")
    assert 8 <= len(re.findall(r"^  --", explained, re.MULTILINE)) <= 11
    assert all(re.fullmatch(r"--[a-z-]*[a-z]", word) for word in re.split(r",\s+", rest.strip()))

    with pytest.raises(SystemExit) as stop:
        main([command, "--help-all"])
    everything = capsys.readouterr().out
    parser = command_line()._subparsers._group_actions[0].choices[command]
    assert stop.value.code == 0 and flags_in(" ".join(parser._option_string_actions)) <= flags_in(everything)
    rows = " ".join(re.findall(r"^  (--[\w-]+(?:, --[\w-]+)?)", everything, re.MULTILINE))
    assert flags_in(rows) - {"--help-all"} <= flags_in(explained + rest)


@pytest.mark.parametrize(
    "words",
    [
        "--lower-is-better --no-lower-is-better",
        "--no-json --json",
        "--json --markdown",
        "--no-gold --gold a.csv",
        "--settings a.toml --no-settings",
    ],
)
def test_flags_that_contradict_each_other_are_refused(words, capsys):
    with pytest.raises(SystemExit) as stop:
        main(["gate", "run.csv", *words.split()])
    assert stop.value.code == 2 and flags_in(words) <= flags_in(capsys.readouterr().err)
