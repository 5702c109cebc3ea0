"""Options from judge-lsm.toml and pyproject.toml: finding them, overriding them, and what they may never do."""

import json
import re
import shlex
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
from simulated import filled_in, lenient_ratings, one_verdict

import llm_judge_lsm as lsm
from llm_judge_lsm.analysis.steps import Step
from llm_judge_lsm.cli import commands, main
from llm_judge_lsm.cli.arguments import FLAGS
from llm_judge_lsm.cli.invocation import Invocation
from llm_judge_lsm.cli.next_command import as_command
from llm_judge_lsm.cli.settings import SETTABLE
from llm_judge_lsm.cli.usage import command_line

LOG, TRUTH = one_verdict()
GRADES = LOG.assign(verdict=LOG["verdict"].map({"pass": 9, "fail": 2})).set_axis(["row id", "grade"], axis=1)
HOW_TO_READ_GRADES = 'threshold = 7\ncolumns = { item = "row id", verdict = "grade" }\n'


@pytest.fixture(autouse=True)
def repository(tmp_path, monkeypatch):
    """The working folder is the root of a repository that holds a log."""
    root = tmp_path / "repository"
    (root / ".git").mkdir(parents=True)
    (root / "sub").mkdir()
    monkeypatch.chdir(root)
    LOG.to_csv("log.csv", index=False)
    return root


@pytest.fixture
def run(capsys):
    def run(line):
        code = main(shlex.split(line.strip().removeprefix("judge-lsm ")))
        out, err = capsys.readouterr()
        return SimpleNamespace(code=code, out=out, err=err, commands=re.findall(r"^  (judge-lsm .*)", out, re.M))

    return run


@pytest.fixture
def labelling(monkeypatch):
    """In place of a person at a browser, it saves a sample's true labels to the labeller's file."""

    def browse(labeller, args, invitation):
        path = re.search(r"Answers go to (.*)\.$", invitation)[1]
        filled_in(lsm.fit(LOG).sample(30), TRUTH).to_csv(path, index=False)

    monkeypatch.setattr("llm_judge_lsm.cli.pages._browse", browse)


def write(text, path="judge-lsm.toml"):
    Path(path).write_bytes(text if isinstance(text, bytes) else text.encode())


def values(line="fit log.csv"):
    """All that a command line comes to, but for its files and the flags about settings."""
    call = Invocation.of(command_line().parse_args(shlex.split(line)))
    about_settings = ("files", "settings", "no_settings", "unset")
    return {name: value for name, value in (call.values | call.options).items() if name not in about_settings}


# Finding the file


def test_the_nearest_file_counts_alone_and_its_paths_are_relative_to_it(monkeypatch):
    write('[tool.judge-lsm]\nseed = 1\ngold = "log.csv"\ncalibration = "old/run.lsm"', "pyproject.toml")
    write('[project]\nname = "other"', "sub/pyproject.toml")
    monkeypatch.chdir("sub")
    assert values() == {"seed": 1, "gold": [str(Path("../log.csv"))], "calibration": str(Path("../old/run.lsm"))}
    write("level = 0.5")
    assert values() == {"level": 0.5}


def test_the_search_ends_at_the_repositorys_root():
    write("seed = 1", "../judge-lsm.toml")
    assert values() == {}
    Path(".git").rmdir()
    assert values() == {"seed": 1}
    write("gitdir: elsewhere", ".git")  # as in a worktree
    assert values() == {}


def test_a_folder_with_both_files_takes_ours_and_says_so(run):
    write("[tool.judge-lsm]\nseed = 1", "pyproject.toml")
    write("level = 0.5")
    assert values() == {"level": 0.5}
    assert "pyproject.toml has settings too. Only judge-lsm.toml counts" in run("read log.csv").err


def test_a_file_can_be_named_or_left_out(run):
    write("not toml")
    write('gold = "../log.csv"', "sub/ci.toml")
    assert values("fit log.csv --no-settings") == {}
    assert values("fit log.csv --settings sub/ci.toml") == {"gold": [str(Path("sub/../log.csv"))]}
    for name in ("absent.toml", "sub"):
        assert f"Cannot read the settings in {name}" in run(f"fit log.csv --settings {name}").err
    write("[project]", "pyproject.toml")
    assert "has no table [tool.judge-lsm]" in run("fit log.csv --settings pyproject.toml").err


@pytest.mark.parametrize(
    "content", [b"[project", b"\xff\xff\x00", b'dependencies = ["llm-judge-lsm"', b"tool = 3 # judge-lsm"]
)
def test_a_broken_pyproject_that_is_not_about_us_stops_nothing(content):
    write(content, "pyproject.toml")
    assert values() == {}


def test_an_unreadable_file(run, monkeypatch):
    def refuse(path):
        raise PermissionError(13, "Permission denied")

    write("", "pyproject.toml")
    monkeypatch.setattr(Path, "read_bytes", refuse)
    assert values() == {}
    write("")
    failed = run("fit log.csv")
    assert "warning: cannot read pyproject.toml: Permission denied" in failed.err
    assert failed.code == 2 and "Cannot read the settings in judge-lsm.toml: Permission denied" in failed.err


def test_demo_plugins_and_python_read_no_settings(run):
    write("not toml")
    assert values("demo") == {} and run("plugins").code == 0
    assert lsm.fit("log.csv").level == 0.9


# Keys and values


@pytest.mark.parametrize(
    ("settings", "flags"),
    [
        ("max-missing = 0.5\nfpr_below = 1\nseed = 3", "--max-missing 0.5 --fpr-below 1 --seed 3"),
        ('columns = { item = "id", gold = ["a, b", "c"] }', """--column item=id --column 'gold="a, b",c'"""),
        ('column = ["item=id", "gold=a,b"]', "--column item=id --column gold=a,b"),
        ("[priors]\nfpr = [1, 9]\nshares = 2", "--prior fpr=1,9 --prior shares=2"),
        ('missing = -1\nclasses = [1, 2]\nhumans = "a, b"', "--missing=-1 --classes 1,2 --humans a,b"),
        ("positive = true\nassume-rate = [0.5, 0.9]", "--positive true --assume-rate 0.5,0.9"),
        ("no-gold = true\nlower-is-better = false", "--no-gold --no-lower-is-better"),
        ("gold = false\nno_lower_is_better = true", "--no-gold --no-lower-is-better"),
        ('version = 1\nbaseline = "old"\ndetails = true', "--baseline old"),
        ("[tool.judge-lsm.gate]\nseed = 2", "--seed 2"),
        ("seed = 1\nlevel = 0.5\n[gate]\nseed = 2\n[fit]\nlevel = 0.6", "--seed 2 --level 0.5"),
        ('gold = "log.csv"\nthreshold = 7\n[gate]\ngold = []\npositive = "ok"', "--positive ok"),
    ],
)
def test_a_setting_means_what_its_flag_does(settings, flags):
    expected = values(f"gate log.csv {flags}")
    write(settings)
    assert values("gate log.csv") == expected


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("name", ["judge-lsm.toml", "pyproject.toml"])
def test_files_as_windows_writes_them(name, encoding):
    write('[tool.judge-lsm]\r\npositive = "sí"\r\n'.encode(encoding), name)
    assert values() == {"positive": "sí"}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("treshold = 7", 'Did you mean "threshold"?'),
        ("[gaet]\nseed = 1", 'Did you mean "gate"?'),
        ('"--seed" = 1', 'Did you mean "seed"?'),
        ("[fit]\nfpr-below = 0.1", '[fit]: fit has no option "fpr-below". Move it to the table of "gate"'),
        ("[demo]\nseed = 1", "demo takes no settings"),
        ('label = "x"', "is a command"),
        ('threshold = "7"', '"threshold" must be a number, without quotes; it is "7"'),
        ("threshold = true", "must be a number"),
        ("seed = 1.5", "must be a whole number"),
        ('json = "yes"', "must be true or false"),
        ("gold = true", "must be the name of a file"),
        ('gold = "~nobody-here/gold.csv"', "unknown user"),
        ('positive = ["a"]', "must be text"),
        ("positive = 2020-01-01", "must be text"),
        ("missing = [[1]]", "must be text"),
        ('scale = "ordnal"', 'Did you mean "ordinal"?'),
        ('columns = "id"', "must be a table"),
        ('columns = { itme = "id" }', 'Did you mean "item"?'),
        ('[columns]\nitem = "id"\nthreshold = 7', "Move it above that table"),
        ("max-missing = 0.1\nmax_missing = 0.2", "set the same option"),
        ("json = true\nmarkdown = true", "both true"),
        ("version = 2\nnew-key = 1", "Upgrade llm-judge-lsm"),
        ('version = "0.2.0"', "Write version = 1"),
        ("seed = 1\npositive = yes", "line 2"),
        ("level = 0,8", "as in level = 0.8"),
        ("json = True", "json = true"),
        ('gold = "C:\\Users\\gold.csv"', "gold = 'C:\\gold.csv'"),
        ('treatment = ""', '"treatment" is empty. Give it a value, or remove it.'),
        ('baseline = ""', '"baseline" is empty'),
        (b'seed = 1\npositive = "s\xed"', "line 2: the text is not UTF-8"),
        ("seed = 1".encode("utf-16-le"), "Save the file as UTF-8"),
        ("[tool.judge_lsm]\nseed = 1", "Rename it to [tool.judge-lsm]"),
        ("[gate]\nversion = 1", "belongs at the top level"),
        ("priors = { fpx = [1, 9] }", 'sets "priors". Change that there'),
        ("level = 90", 'sets "level". Change that there'),
        ('method = "bsae"', 'sets "method". Change that there'),
        ("threshold = 7", 'sets "threshold". Change that there, or pass over it with --unset threshold'),
        ('columns = { verdict = "grade" }', 'sets "columns". Change that there'),
        ('calibration = "absent.lsm"', 'sets "calibration". Change that there'),
    ],
)
def test_a_fault_is_named_with_its_file(run, settings, message):
    write(settings)
    failed = run("fit log.csv")
    assert (failed.code, failed.out) == (2, "")
    assert message in failed.err and failed.err.splitlines()[-1].startswith("judge-lsm: judge-lsm.toml")


@pytest.mark.parametrize(
    ("settings", "line"),
    [
        ("pass-rate-above = 0.5", "gate ratings.csv --scale ordinal --mean-score-above 1"),
        ("mean-score-above = 2", "gate labelled.csv --pass-rate-above 0.5"),
        ("win-rate-above = 0.5", "gate labelled.csv --pass-rate-above 0.5"),
        ('system = "new"', "gate labelled.csv --pass-rate-above 0.5"),
        ('calibration = "labelled.csv"', "gate labelled.csv --fpr-below 0.9"),
        ("cost-ratio = 2", "fit ratings.csv --scale ordinal"),
    ],
)
def test_a_setting_that_does_not_suit_the_log_comes_with_a_remedy(run, settings, line):
    filled_in(LOG, TRUTH).to_csv("labelled.csv", index=False)
    lenient_ratings(items=150).drop(columns="truth").to_csv("ratings.csv", index=False)
    write(settings)
    failed, remedy = run(line), f"--unset {settings.split()[0]}"
    assert failed.code == 2 and failed.err.endswith(f"pass over it with {remedy}\n")
    assert run(f"{line} {remedy}").code == 0


@pytest.mark.parametrize("name", ["pyproject.toml", "ci.toml"])
@pytest.mark.parametrize(
    ("settings", "remedy"),
    [
        ("[tool.judge-lsm]\nseed = 1\n[gate]\npass-rate-above = 0.99", "Rename it to [tool.judge-lsm.gate]."),
        ("pass-rate-above = 0.99\n[tool.judge-lsm]\nseed = 1", "Move it under that heading."),
        ("[judge-lsm]\npass-rate-above = 0.99", "Rename it to [tool.judge-lsm]."),
    ],
)
def test_a_claim_under_the_wrong_heading_is_not_passed_over(run, name, settings, remedy):
    filled_in(LOG, TRUTH).to_csv("log.csv", index=False)
    write(settings, name)
    failed = run("gate log.csv --fpr-below 0.9" + (" --settings ci.toml" if name == "ci.toml" else ""))
    assert failed.code == 2 and failed.err.startswith(f"judge-lsm: {name} has ") and remedy in failed.err


def test_a_broken_pyproject_with_our_table_is_an_error(run):
    write("[tool.judge-lsm]\nseed = ", "pyproject.toml")
    assert "pyproject.toml is not valid TOML" in run("fit log.csv").err


@pytest.mark.parametrize(
    "key",
    ["api-base", "api_key", "judges", "model", "prompt", "port", "out", "save", "labels", "sample", "review", "files"],
)
def test_a_file_never_sets_a_server_a_key_or_a_place_to_write(run, key):
    for heading in ("", "[collect]\n"):
        write(f'{heading}{key} = "not-to-be-shown"')
        failed = run("fit log.csv")
        assert failed.code == 2 and "not-to-be-shown" not in failed.err
        assert re.search(f'judge-lsm.toml.*: "{key}" cannot be a setting.* Remove it, and', failed.err)


@pytest.mark.parametrize("role", ["model", "judge"])
def test_a_file_does_not_choose_whom_to_ask_through_a_column(run, server, role):
    LOG.head(4).assign(output=list("abcd"), other="openai/gpt-4o").to_csv("log.csv", index=False)
    write("{output} Reply yes or no.", "new-prompt.txt")
    write(f'columns = {{ {role} = "other" }}')
    refused = run("collect log.csv --prompt new-prompt.txt --out more.jsonl")
    assert (refused.code, server.requests) == (2, []) and f"pass --column {role}=other\n" in refused.err

    call = Invocation.of(command_line().parse_args(["view", "log.csv"]))
    printed = as_command(Step("rival", ""), call)
    assert printed.startswith(f"judge-lsm collect log.csv --column {role}=other --prompt") and run(printed).code == 0
    assert [request.body["model"] for request in server.requests] == ["gpt-4o"] * 4


def test_the_manual_lists_what_a_file_may_set():
    assert set(SETTABLE) <= set(FLAGS)
    manual = Path(__file__).parents[2] / "docs" / "settings.md"
    if not manual.exists():
        pytest.skip("the manual is absent")
    table = manual.read_text().split("| A file may set")[1].split("\n\n")[0]
    listed = re.findall(r"`([\w-]+)`(?=,| \|$)", table, re.MULTILINE)
    assert sorted(key.replace("-", "_") for key in listed) == sorted(SETTABLE)


# Overriding


@pytest.mark.parametrize(
    ("settings", "flags", "same_as"),
    [
        ('missing = ["a", "b"]\nseed = 1', "--missing c", "--missing c --seed 1"),
        ('columns = { item = "id", gold = "a" }', "--column gold=b", "--column item=id --column gold=b"),
        ("priors = { fpr = [1, 9], fnr = [1, 9] }", "--prior fnr=2,2", "--prior fpr=1,9 --prior fnr=2,2"),
        ('gold = "log.csv"', "--no-gold", None),
        ("no-gold = true", "--gold a.csv", None),
        ("allow-uncorrected = true\nsame-question = true", "--no-allow-uncorrected --no-same-question", None),
        ("markdown = true", "--json", None),
        ("markdown = true", "--no-json", "--markdown --no-json"),
        ("threshold = 7", "--positive ok", None),
        ("threshold = 7", "--scale ordinal", None),
        ("threshold = 7", "--scale score", "--threshold 7 --scale score"),
        ('scale = "ordinal"\nclasses = [1, 2, 3]', "--threshold 2", None),
        ('calibration = "old.lsm"', "--method base", None),
        ('method = "base"\npriors = { fpr = [1, 9] }', "--calibration old.lsm", None),
        ("assume-rate = [0.5, 0.9]\nassume-accuracy = 0.8", "--method base", None),
        ("assume-rate = [0.5, 0.9]", "--method robust", "--assume-rate 0.5,0.9 --method robust"),
        ('method = "base"', "--assume-accuracy 0.8", None),
        ("no-gold = true\nthreshold = 7\nseed = 1", "--unset gold,threshold", "--seed 1"),
    ],
)
def test_a_flag_wins(settings, flags, same_as):
    expected = values(f"gate log.csv {same_as or flags}")
    write(settings)
    assert values(f"gate log.csv {flags}") == expected


def test_a_measure_and_a_cost_ratio_override_each_other():
    write("cost-ratio = 2")
    assert values("compare log.csv --measure fpr") == {"measure": "fpr"}
    assert values("compare log.csv --measure overall") == {"measure": "overall", "cost_ratio": 2}
    write('measure = "fnr"')
    assert values("compare log.csv --cost-ratio 3") == {"cost_ratio": 3}


def test_stderr_says_what_the_file_gave_and_stdout_stays_clean(run):
    plain = run("fit log.csv --level 0.5 --seed 2 --json")
    write("[tool.judge-lsm]\nlevel = 0.5\nseed = 1\njson = true\nprobability = 0.6", "pyproject.toml")
    done = run("fit log.csv --seed 2")
    assert json.loads(done.out) == json.loads(plain.out) and plain.err == ""
    assert done.err.splitlines() == [
        "judge-lsm: pyproject.toml sets --level 0.5 --json",
        'judge-lsm: the flags override "seed" of pyproject.toml.',
    ]


def test_a_gate_that_the_file_loosens_says_so(run):
    write("[gate]\npass-rate-above = 0.1\nallow-uncorrected = true\nprobability = 0.6\nmax-missing = 0.1")
    passed = run("gate log.csv --markdown")
    assert passed.code == 0 and passed.out.startswith("### Judge gate: passed")
    assert "warning: judge-lsm.toml loosens this gate, with --allow-uncorrected --probability 0.6\n" in passed.err
    strict = run("gate log.csv --no-allow-uncorrected --probability 0.95")
    assert strict.code == 1 and "loosens" not in strict.err


@pytest.mark.parametrize(
    ("settings", "flags"),
    [
        ('method = "majority_vote"', "--method majority_vote"),
        ('method = "base"\ngold-weight = 5', "--method base --gold-weight 5"),
        ("same-question = true", "--same-question"),
        ("no-gold = true", "--no-gold"),
        ('calibration = "old.lsm"', "--calibration old.lsm"),
        ('method = "gold_alone"\ngold-weight = 1\nsame-question = false\ngold = "log.csv"', None),
    ],
)
def test_a_model_that_takes_more_on_trust_loosens_a_gate(capsys, settings, flags):
    write(settings)
    Invocation.of(command_line().parse_args(["gate", "log.csv"])).announce_settings()
    assert re.findall("loosens this gate, with (.*)", capsys.readouterr().err) == ([flags] if flags else [])


def test_typed_gold_is_not_silently_outweighed_by_the_files_calibration(run):
    lsm.fit(filled_in(LOG, TRUTH)).save("old.lsm")
    LOG[["item"]].head(100).assign(gold=["fail", "fail", "fail", "pass"] * 25).to_csv("fresh.csv", index=False)
    write('calibration = "old.lsm"')
    line = "gate log.csv --gold fresh.csv --pass-rate-above 0.6"
    assert run(line).out.startswith("Gate: failed")
    remedied = run(f"{line} --unset calibration")
    assert (remedied.code, remedied.err) == (1, "") and remedied.out.startswith("Gate: failed")


def test_a_cap_in_the_file_does_not_answer_for_the_user(monkeypatch, capsys):
    write("max-cost = 1000")
    monkeypatch.setattr("sys.stdin", SimpleNamespace(isatty=lambda: True, readline=lambda: "n\n"))
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    for flags, agreed in (([], False), (["--max-cost", "1000"], True)):
        call = Invocation.of(command_line().parse_args(["collect", "log.csv", "--out", "more.jsonl", *flags]))
        assert commands._cost_is_agreed(call, SimpleNamespace(cost=50)) is agreed


# Labelling, and the commands that are printed


def test_the_ordinary_way_from_gold_that_does_not_exist_yet(run, labelling):
    write('gold = "gold.csv"')
    first = run("fit log.csv")
    assert "UNCORRECTED" in first.out and "gold.csv does not exist yet" in first.err
    assert run("gate log.csv --pass-rate-above 0.1").code == 2
    assert first.commands[0] == "judge-lsm label log.csv"
    for _ in ("before gold.csv exists", "after"):
        labelled = run(first.commands[0])
        assert "corrected with 30 labels" in labelled.out and "judge-lsm view log.csv" in labelled.commands
    assert "corrected with 30 labels" in run("fit log.csv").out
    assert sorted(map(str, Path().glob("*.csv"))) == ["gold.csv", "log.csv"]


def test_label_writes_to_the_files_gold_only_when_told_to(run, labelling):
    write('gold = "sub/team.csv"')
    refused = run("label log.csv")
    assert refused.code == 2 and "pass --out sub/team.csv" in refused.err and not Path("sub/team.csv").exists()
    command = run("fit log.csv").commands[0]
    assert command == "judge-lsm label log.csv --out sub/team.csv" and run(command).code == 0
    assert "corrected with 30 labels" in run("fit log.csv").out
    assert run("label log.csv").code == 2


def test_a_table_of_the_users_is_only_read(run, labelling):
    write('gold = "gold.csv"')
    write(f"item,gold\n{TRUTH.index[0]},{TRUTH.iloc[0]}\n", "gold.csv")
    before = Path("gold.csv").read_bytes()
    done = run("label log.csv")
    assert Path("gold.csv").read_bytes() == before and 'read gold-2.csv, add it to "gold" in judge-lsm.toml' in done.err
    assert "judge-lsm view log.csv --gold gold.csv --gold gold-2.csv" in done.commands


@pytest.mark.parametrize(
    ("name", "heading", "flags", "repeated"),
    [
        ("judge-lsm.toml", "", "", ""),
        ("judge-lsm.toml", "[fit]\n", "", " --threshold 7 --column 'item=row id' --column verdict=grade"),
        ("sub/ci.toml", "", " --settings sub/ci.toml", " --settings sub/ci.toml"),
    ],
)
def test_printed_commands_work_and_repeat_only_what_they_must(run, name, heading, flags, repeated):
    GRADES.to_csv("log.csv", index=False)
    write(heading + HOW_TO_READ_GRADES, name)
    label, sample = run(f"fit log.csv{flags}").commands
    assert label == f"judge-lsm label log.csv{repeated}"
    assert sample == f"judge-lsm fit log.csv{flags} --sample to-label.csv"
    command = sample
    while "--sample" in command:
        fit_again = run(command).commands[-1]
        sheet = shlex.split(command.partition("--sample")[2])[0]
        filled_in(pd.read_csv(sheet, dtype=str), TRUTH).to_csv(sheet, index=False)
        command = run(fit_again).commands[-1]
    assert "--save calibration.lsm" in command and run(command).commands[-1].startswith("judge-lsm report")


def test_printed_commands_go_on_ignoring_the_file(run):
    write("threshold = 7")
    for flags in ("--no-settings", "--unset threshold"):
        assert run(f"fit log.csv {flags}").commands[0] == f"judge-lsm label log.csv {flags}"


def test_printed_commands_undo_the_setting_that_their_step_replaces(run):
    filled_in(LOG, TRUTH).to_csv("labelled.csv", index=False)
    write("no-gold = true")
    command = run("fit labelled.csv").commands[-1]
    assert command == "judge-lsm fit labelled.csv --unset gold" and "corrected with" in run(command).out
    write('calibration = "labelled.csv"')
    command = run("fit log.csv --sample sheet.csv").commands[-1]
    filled_in(pd.read_csv("sheet.csv", dtype=str), TRUTH).to_csv("sheet.csv", index=False)
    assert "--unset" not in command and "an earlier calibration" in run(command).out
