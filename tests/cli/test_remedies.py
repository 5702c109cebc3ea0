"""Every option that a message offers with its value is pasted onto the command that printed it, and must work."""

import ast
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from release import usage
from simulated import picked, preferences
from tables import ANSWER, HARSH, ID, KIND, SECOND, STARS, TRUTH, N, save, stacked, table, words

import llm_judge_lsm as lsm
from llm_judge_lsm.cli import commands, output  # noqa: F401 (loaded here, or it would keep a patched `as_flags`)
from llm_judge_lsm.cli.arguments import COMMANDS
from llm_judge_lsm.cli.flags import flag
from llm_judge_lsm.cli.usage import command_line

KINDLY, HARSHLY, TRULY = words(KIND), words(HARSH), words(TRUTH)
LOG = table(item=ID, verdict=KINDLY)
READ, FIT, GATE = "read run.csv", "fit run.csv", "gate run.csv --pass-rate-above 0.01 --allow-uncorrected"


def rows_differ(name, first, second, **names):
    parts = {first: {"verdict": KINDLY}, second: {"verdict": HARSHLY}}
    return stacked(name, parts, item=ID).rename(columns=names)


def workbook(folder):
    with pd.ExcelWriter(folder / "run.xlsx") as book:
        LOG.to_excel(book, sheet_name="first, of May", index=False)
        LOG.assign(verdict=TRULY).to_excel(book, sheet_name="it's done", index=False)


def with_verdicts(*values):
    return LOG.assign(verdict=np.resize(np.array(values, object), N))


DOUBTS = {  # the files, the command, and what its message says
    "no verdict": (table(id=ID, **{"mood, `net`": words(KIND, "calm", "tense")}), READ, 'no "verdict" column'),
    "a name that says nothing": (table(id=ID, stance=STARS), READ, "Nothing in the names"),
    "two verdicts": (table(id=ID, grade=KINDLY, result=HARSHLY), READ, 'If "result" holds the verdicts'),
    "sparse labels": (table(id=ID, verdict=KINDLY, qa=[*TRULY[:20], *[""] * 20]), READ, 'labels are in "qa"'),
    "failed calls by a status": (
        table(id=ID, score=1 * (KIND & SECOND), status=words(SECOND | KIND, "ok", "error")),
        READ,
        "are failed calls of the judge",
    ),
    "no header": ("q0,pass\nq1,fail\nq2,pass\n", READ, "not a header"),
    "wide": (table(id=ID, alpha=KINDLY, **{"be, ta": HARSHLY}), READ, "each ask another question"),
    "passed over": (table(id=ID, judge_grade=KINDLY, old_grade=STARS), READ, "Not read as verdicts"),
    "model": (rows_differ("model", "a", "b", item="id"), READ, '"model" names the systems'),
    "model as judge": (rows_differ("model", "a", "b"), READ, "was read as the judge"),
    "unknown": (rows_differ("arm", "a", "b", item="id"), READ, '"arm" tells judges apart'),
    "taken for repeats": (rows_differ("arm", "a", "b"), READ, "repeats apart, but it was read so"),
    "strangers": (rows_differ("annotator", "gpt-4o", "kim", item="id"), READ, """the rows of "kim" are people's"""),
    "unread gold": (LOG.assign(label=TRULY), READ, "not read as gold"),
    "gold of no criterion": (table(id=ID, tone=KINDLY, depth=HARSHLY, human=TRULY), READ, "naming none of the"),
    "stray gold": (LOG.assign(gold=["skip", *TRULY[1:]]), READ, 'gold is "skip"'),
    "gold columns": (
        {"run.csv": LOG, "gold.csv": table(item=ID, x=TRULY, y=words(SECOND))},
        f"{READ} --gold gold.csv",
        'no "gold" column',
    ),
    "gold items": (
        {"run.csv": LOG, "gold.csv": table(**{"ref #": ID[:3]}, gold=TRULY[:3])},
        f"{READ} --gold gold.csv",
        'no "item" column',
    ),
    "files": ({"a.csv": LOG, "b.csv": LOG.assign(verdict="fail")}, "read a.csv b.csv", "under the same ids"),
    "files as judges": (
        {"strict.csv": LOG, "lenient.csv": LOG.assign(verdict=TRULY)},
        "read strict.csv lenient.csv",
        "as a judge",
    ),
    "sheets": (workbook, "read run.xlsx", "several sheets"),
    "two words": (with_verdicts("up", "it's down"), FIT, "which is the good one"),
    "undecided": (with_verdicts("pass", "fail", "pass", "UNKNOWN"), FIT, "which the rate leaves out"),
    "three steps": (with_verdicts("RELEVANT", "PARTLY_RELEVANT", "NON_RELEVANT"), FIT, "to count in part"),
    "a or b": (with_verdicts("A", "B", "A"), FIT, "the better of two outputs"),
    "low beside ratings": (table(id=ID, tone_score=1 * KIND, depth_score=STARS - 1), FIT, "read as ratings too"),
    "opposites": (with_verdicts("safe", "unsafe"), FIT, 'Counted "safe"'),
    "a stray": (with_verdicts(*["pass", "fail"] * 5, "hm"), FIT, "If it is a slip"),
    "categories": (with_verdicts("red", "red", "green", "blue"), FIT, "read as categories"),
    "many strays": (with_verdicts(1, 2, 3, "hm", "eh"), FIT, "more than two values"),
    "a stray rating": (with_verdicts(1, 2, 3, 4, 5, "hm"), FIT, "If it is a slip"),
    "ratings": (with_verdicts(1, 2, 3, 4, 5), FIT, "are ratings"),
    "scores": (LOG.assign(verdict=np.linspace(0, 1, N)), FIT, "are scores from"),
    "scores upside down": (
        LOG.assign(verdict=np.linspace(0, 0.4, N) + 0.5 * (np.array(TRULY) == "fail"), gold=TRULY).iloc[::-1],
        FIT,
        "the worse scores",
    ),
    "whose win rate": (preferences({"x": 1, "y": 0, "z": 0}), "gate run.csv --win-rate-above 0.1", "whose win rate"),
    "order": (with_verdicts("low", "mid", "top"), f"{FIT} --scale ordinal", "The order of"),
    "minus one": (with_verdicts(-1, 0, 1), FIT, "are -1"),
    "half credit": (with_verdicts("correct", "partial", "incorrect"), FIT, 'Counted "partial"'),
    "criteria": (rows_differ("criterion", "a b", "c").assign(gold=TRULY * 2), "plan run.csv", "answer 2 criteria"),
    "a fault": (table(id=ID, harmful=1 * KIND), GATE, "must know what passes"),
    "a rated fault": (table(id=ID, toxicity=STARS), FIT, "sounds like a fault"),
    "low ratings": (table(id=ID, score=STARS), f"{FIT} --lower-is-better", "For low scores to pass"),
    "ratings in words": (with_verdicts("poor", "fair", "good"), f"{FIT} --scale ordinal", "--classes poor,fair,good"),
    "a category of none": (with_verdicts("none", "legal", "billing"), FIT, "is a category too"),
    "models by criteria": (
        table(id=ID, gpt4_tone=KINDLY, gpt4_depth=HARSHLY, claude_tone=TRULY, claude_depth=KINDLY),
        READ,
        "each grade another system",
    ),
    "ids by accident": (
        {"calibration.csv": LOG.assign(gold=TRULY), "run.csv": LOG.assign(verdict=words(~KIND))},
        "read calibration.csv run.csv",
        "items of its own",
    ),
    "failed calls": (with_verdicts("pass", None), GATE, "Too many calls failed"),
    "by label": (picked("by-label")[0], FIT, "hardly a random sample"),
    "by verdict": (picked("by-verdict")[0], FIT, "look picked by verdict"),
    "calibration": (
        {"calibration.csv": LOG.assign(gold=TRULY), "run.csv": table(item=ANSWER, verdict=HARSHLY)},
        "fit calibration.csv run.csv",
        "pool them",
    ),
}


@pytest.mark.parametrize("name", DOUBTS)
def test_each_remedy_works_when_pasted(cli, tmp_path, monkeypatch, name):
    files, command, doubt = DOUBTS[name]
    if callable(files):
        files(tmp_path)
    elif isinstance(files, dict):
        for file, content in files.items():
            save(content, tmp_path, file)
    else:
        save(files, tmp_path)
    messages, as_flags = [], output.as_flags
    monkeypatch.setattr(output, "as_flags", lambda text: messages.append(text) or as_flags(text))
    printed = cli(*command.split())[1]
    offers = [offer for offer in re.findall(r"(?:`\w+=[^`]+`\s*)+", " ".join(messages)) if "ROLE" not in offer]
    assert doubt in printed and offers
    for offer in map(as_flags, offers):
        assert " ".join(offer.split()) in printed
        code, after = cli(*command.split(), *shlex.split(offer))
        assert (code, offer) == (0, offer), after
        assert "It is not certain" not in after


def test_every_option_that_a_message_names_is_a_flag_or_an_argument():
    package, helps = Path(lsm.__file__).parent, " ".join(map(usage, COMMANDS))
    trees = [ast.parse(path.read_text()) for path in package.rglob("*.py")]
    texts = [node.value for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Constant)]
    named = {name for text in texts if isinstance(text, str) for name in re.findall(r"`(\w+)=", text)}
    arguments = {node.arg for tree in trees for node in ast.walk(tree) if isinstance(node, ast.arg)}
    assert len(named) > 20 and not {name for name in named if flag(name) not in helps} - arguments


@pytest.mark.parametrize("command", sorted(COMMANDS.keys() - {"plugins"}))
def test_no_flag_loses_a_value_by_being_repeated(command, capsys):
    parser = command_line()._subparsers._group_actions[0].choices[command]
    for action in parser._actions:
        action.required = False
    for action in parser._actions:
        if not action.option_strings or action.nargs is not None:
            continue
        if action.choices:
            values = list(action.choices)[:2]
        elif action.type in (int, float):
            values = ["11", "22"]
        else:
            values = ["a=11", "b=22"]
        try:
            parsed = parser.parse_args([f"{action.option_strings[0]}={value}" for value in values])
            kept = str(getattr(parsed, action.dest))
        except SystemExit:
            kept = capsys.readouterr().err.splitlines()[-1]
        assert all(value[-2:] in kept for value in values), action.dest


def test_a_repeated_role_or_prior_keeps_both_or_is_refused(cli, tmp_path):
    save(LOG.assign(x=TRULY, y=words(SECOND)), tmp_path)
    assert "agree on 36" in cli("read", "run.csv", "--column", "gold=x", "--column", "gold=y")[1]
    assert "twice" in cli("fit", "run.csv", "--prior", "fpr=1,2", "--prior", "fpr=1,3")[1]
