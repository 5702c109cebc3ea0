"""A person at a terminal is asked about a doubt, and may keep the answer in the settings."""

import os
import select
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from doubtful import Reader, flags, two_flags, written
from processes import command

from llm_judge_lsm.cli import keeping, main
from llm_judge_lsm.core.doubts import Doubt, Way

pty = pytest.importorskip("pty")

END_OF_INPUT = "\x04"
BAR = ("--pass-rate-above", "0.8", "--allow-uncorrected")
KEPT = {"files": ["run.unsure"], "columns": {"verdict": "ok"}}


@pytest.fixture
def terminal(cli, plugin, capsys, monkeypatch):
    """Runs the command on run.unsure with keys typed at a terminal. Returns what that shows, and the output."""
    monkeypatch.delenv("CI", raising=False)
    plugin(Reader())
    written(two_flags())

    def run(keys, *words):
        ours, theirs = pty.openpty()
        os.write(ours, (keys + END_OF_INPUT).encode())
        with os.fdopen(theirs) as stdin, os.fdopen(os.dup(theirs), "w") as stderr, monkeypatch.context() as patch:
            patch.setattr(sys, "stdin", stdin)
            patch.setattr(sys, "stderr", stderr)
            main(list(words or ("fit", "run.unsure")))
            print("THE END", file=stderr, flush=True)
            screen = read_until(ours, "THE END")
        os.close(ours)
        return " ".join(screen.split()), " ".join(capsys.readouterr().out.split())

    return run


def read_until(terminal, text):
    screen = b""
    while text.encode() not in screen:
        assert select.select([terminal], [], [], 120)[0], screen
        screen += os.read(terminal, 4096)
    return screen.decode()


def test_it_shows_the_rows_and_the_ways_and_goes_on_under_the_answer(terminal):
    screen, summary = terminal("7\n2\n\n")
    assert "item passed ok q\\x1b[2J 1 0" in screen
    assert '1. "passed" holds the verdicts (--column verdict=passed). That gives a pass rate of 90.0%' in screen
    assert '2. "ok" holds the verdicts (--column verdict=ok). That gives a pass rate of 40.0%' in screen
    assert "Type a number from 1 to 2" in screen
    assert summary.startswith("Pass rate: 40.0%")
    assert "judge-lsm label run.unsure --column verdict=ok" in summary
    assert not Path("judge-lsm.toml").exists()


def test_enter_takes_the_best_and_the_end_of_input_leaves_the_warning(terminal):
    summary = terminal("\n")[1]
    assert (summary.startswith("Pass rate: 90.0%"), "--column verdict=passed" in summary) == (True, True)
    assert terminal("")[1].startswith("UNSURE")


def test_nobody_is_asked_by_a_gate_for_json_or_in_ci(terminal, monkeypatch):
    assert "Which is right" not in terminal("2\n", "gate", "run.unsure", *BAR)[0]
    assert "Which is right" not in terminal("2\n", "fit", "run.unsure", "--json")[0]
    assert "Keep" not in terminal("2\ny\n", "fit", "run.unsure", "--no-settings")[0]
    monkeypatch.setenv("CI", "true")
    assert "Which is right" not in terminal("2\n")[0]


def test_label_asks_before_it_opens(terminal, cli, monkeypatch):
    opened = []
    monkeypatch.setattr("llm_judge_lsm.cli.pages._browse", lambda screen, *_: opened.append(screen.session))
    assert "That gives a pass rate of 40.0%" in terminal("2\n", "label", "run.unsure")[0]
    assert (opened[0].fit("").tally.counts[..., 1].sum(), opened[0].warnings) == (40, [])
    assert cli("label", "run.unsure")[1].startswith("UNSURE")
    assert "40.0%" in opened[1].warnings[0]


def test_a_kept_answer_is_for_its_files_alone(terminal, cli):
    terminal("2\ny\n")
    assert tomllib.loads(Path("judge-lsm.toml").read_text()) == {"reading": [KEPT]}
    screen, summary = terminal("")
    assert ("Which is right" in screen, summary.startswith("Pass rate: 40.0%")) == (False, True)
    code, text = cli("gate", "run.unsure", *BAR)
    assert (code, "Gate: failed" in text, 'the gate takes "columns" of judge-lsm.toml on trust' in text) == (
        1,
        True,
        True,
    )

    written(two_flags().drop(columns="ok"), "other.csv")
    code, text = cli("fit", "other.csv")
    assert (code, "judge-lsm.toml" in text) == (0, False)
    text = cli("fit", "run.unsure", "other.csv")[1]
    assert ('and so for "other.csv" too' in text, "--unset columns" in text) == (True, True)
    assert "UNSURE" in cli("fit", "run.unsure", "--unset", "columns")[1]


@pytest.mark.parametrize(
    ("name", "text", "encoding"),
    [
        ("judge-lsm.toml", "# ours\nlevel = 0.8   # wide\n\n[gate]\nmarkdown = true", "utf-8"),
        ("judge-lsm.toml", "# é\r\nlevel = 0.8\r\n", "utf-16"),
        ("judge-lsm.toml", '[[reading]]\nfiles = "old.csv"\nthreshold = 3\n', "utf-8-sig"),
        ("pyproject.toml", "[tool.judge-lsm]\nlevel = 0.8\n\n# style\n[tool.ruff]\nline-length = 99\n", "utf-8"),
        ("pyproject.toml", "[tool]\njudge-lsm = { level = 0.8 }  # ours\n", "utf-8"),
    ],
)
def test_the_file_in_force_keeps_its_comments_layout_and_mode(terminal, cli, monkeypatch, name, text, encoding):
    path = Path(name).resolve()
    path.write_bytes(text.encode(encoding))
    path.chmod(0o640)
    Path("below").mkdir()
    monkeypatch.chdir("below")
    terminal("2\nyes\n", "fit", "../run.unsure")
    after = path.read_bytes().decode(encoding)
    document = tomllib.loads(after)
    assert (document["tool"]["judge-lsm"] if "tool" in document else document)["reading"][-1] == KEPT
    assert after.endswith("  # ours\n") if "{" in text else after.startswith(text)
    assert (path.stat().st_mode & 0o777, after.count("\r") in (0, after.count("\n"))) == (0o640, True)
    assert "40 positive" in cli("read", "../run.unsure")[1]


def test_a_file_that_does_not_read_back_is_as_before(terminal, monkeypatch):
    Path("judge-lsm.toml").write_text("level = 0.8\n")
    monkeypatch.setattr(keeping, "_as_written", lambda *_: 7)
    screen, summary = terminal("2\ny\n")
    assert ("the answer was not kept" in screen, summary.startswith("Pass rate: 40.0%")) == (True, True)
    assert Path("judge-lsm.toml").read_text() == "level = 0.8\n"


def test_a_column_that_was_said_to_be_no_gold_stays_so_beside_a_sheet(terminal, cli):
    checks = [label if row % 2 else "" for row, label in enumerate(flags(0.86))]
    written(two_flags(qa_check=checks).drop(columns="ok"), "checked.csv")
    assert terminal("2\ny\n", "fit", "checked.csv")[1].startswith("Pass rate: 90.0%")
    written(two_flags(gold=flags(0.9))[["item", "gold"]][::5], "sheet.csv")
    text = cli("fit", "checked.csv", "--gold", "sheet.csv")[1]
    assert ("corrected with 20 labels" in text, "UNSURE" in text) == (True, False)


def test_several_answers_add_up_and_add_to_the_settings(terminal, plugin):
    class Marks(Reader):
        pass

    plugin(Marks(*(Doubt("Unsure.", None, [Way("it failed", {"missing": [word]})]) for word in ("0", "no"))))
    written(two_flags().assign(passed=["pass", "fail", "0", "no", "oops"] * 20))
    Path("judge-lsm.toml").write_text('missing = "oops"\n')
    assert terminal("2\n2\ny\n")[1].startswith("Pass rate: 50.0%")
    assert tomllib.loads(Path("judge-lsm.toml").read_text())["reading"][0]["missing"] == ["oops", "0", "no"]


@pytest.mark.parametrize(
    ("files", "source", "applies"),
    [
        ("runs/*.csv", "runs/a.csv", True),
        ("runs", "runs/*", True),
        ("runs/a.csv", "runs", True),
        ("*.csv", "runs", False),
    ],
)
def test_a_reading_covers_patterns_and_folders(cli, files, source, applies):
    Path("runs").mkdir()
    written(two_flags(), "runs/a.csv")
    Path("judge-lsm.toml").write_text(f'[[reading]]\nfiles = "{files}"\ncolumns = {{ verdict = "ok" }}\n')
    assert ("sets --column verdict=ok" in cli("read", source)[1]) == applies


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("[reading]\nthreshold = 3", "double brackets"),
        ("[[reading]]\nthreshold = 3", "which files it is for"),
        ('[[reading]]\nfiles = "a.csv"\nprobability = 0.6', "Move it above this table"),
    ],
)
def test_a_faulty_reading_is_refused(cli, text, problem):
    Path("judge-lsm.toml").write_text(text)
    code, message = cli("fit", "a.csv")
    assert (code, problem in message) == (2, True)


def test_how_two_files_are_joined_is_not_applied_to_a_third(cli):
    for name, share in {"a.csv": 0.9, "b.csv": 0.8, "c.csv": 0.3}.items():
        written(two_flags(share).drop(columns="ok"), name)
    Path("judge-lsm.toml").write_text('[[reading]]\nfiles = ["a.csv", "b.csv"]\ncolumns = { repeat = "run" }\n')
    assert "sets --column repeat=run" in cli("read", "a.csv", "b.csv")[1]
    assert "judge-lsm.toml" not in cli("read", "a.csv", "c.csv")[1]


def test_ctrl_c_at_the_question_is_clean(tmp_path):
    written(two_flags(), tmp_path / "run.unsure")
    support = str(Path(__file__).parents[1] / "support")
    before = (
        f"import sys, fcntl, termios; sys.path.append({support!r}); fcntl.ioctl(0, termios.TIOCSCTTY, 0); "
        "import doubtful; doubtful.register()"
    )
    ours, theirs = pty.openpty()
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), theirs)
    words = command("fit", "run.unsure", before=before)
    with subprocess.Popen(
        words, cwd=tmp_path, env=os.environ | {"CI": ""}, start_new_session=True, **streams
    ) as process:
        try:
            read_until(ours, "Which is right?")
            os.write(ours, b"\x03")
            assert "Traceback" not in read_until(ours, "judge-lsm: stopped.")
            assert process.wait(60) == 130
        finally:
            process.kill()
            os.close(ours)
            os.close(theirs)
