"""Every snippet of the manual and every example notebook, as a new user would run it."""

import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NEEDS = {"harnesses.md": ["inspect_ai", "deepeval", "pydantic_evals", "openai"], "reading.md": ["duckdb"]}
NEEDS["judge-file.md"] = NEEDS["harnesses.md"]
RUN = """
import contextlib, io, os
from llm_judge_lsm.cli import main as _command

def _run(words, shown=()):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert _command(words) == (1 if "Gate: failed" in shown else 0)
    assert set(shown) <= set(printed.getvalue().splitlines()), printed.getvalue()
"""


def any_judge(request):
    if "GRADE:" in request.text:
        return "GRADE: C"
    if request.body.get("tools") or "JSON" in request.text:
        return json.dumps({"reason": "so", "pass": True, "score": 1 if request.body.get("tools") else 9})
    return "yes"


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_snippets_run(page, server, tmp_path):
    for module in NEEDS.get(page.name, ()):
        pytest.importorskip(module)
    server.answer, script = any_judge, [RUN]
    for language, title, code in re.findall(r"^```(\w+)(?: title=(\S+))?\n(.*?)^```", page.read_text(), re.M | re.S):
        if "/" in title:
            assert code == (ROOT / title).read_text()
        elif title:
            script.append(f"open({title!r}, 'w', encoding='utf-8').write({code!r})")
        elif language == "python":
            script += [code, *(f"{name}()" for name in re.findall(r"^def (test_\w+)", code, re.M))]
        elif language == "sh":
            for program, *words in (shlex.split(line, comments=True) for line in code.splitlines()):
                script += {"judge-lsm": [f"_run({words})"], "cd": [f"os.chdir({words[0]!r})"]}.get(program, [])
        elif code.startswith("$ judge-lsm"):
            command, *shown = code.splitlines()
            script.append(f"_run({shlex.split(command)[2:]}, {shown})")
    if len(script) > 1:
        (tmp_path / "page.py").write_text("\n".join(script))
        done = subprocess.run([sys.executable, "page.py"], cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr[-3000:]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_file_and_a_heading(page):
    for link, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)", page.read_text()):
        target = page.parent / link if link else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings], link


@pytest.mark.slow
@pytest.mark.parametrize(("bar", "code"), [("0.3", 0), ("0.9", 1)])
def test_the_workflow_fails_with_its_gate(bar, code, cli, tmp_path):
    step = pytest.importorskip("yaml").safe_load((ROOT / "examples" / "gate.yml").read_text())["jobs"]["gate"]["steps"][
        -1
    ]
    cli("demo", "--out", "today.csv")
    cli("fit", "today.csv", "--save", "calibration.lsm")
    shell = [step["shell"], "--noprofile", "--norc", "-eo", "pipefail", "-c"]  # as GitHub runs it
    env = os.environ | {"GITHUB_STEP_SUMMARY": "summary", "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    assert subprocess.run([*shell, step["run"].replace("0.3", bar)], env=env).returncode == code
    assert (tmp_path / "summary").read_text().startswith(f"### Judge gate: {'failed' if code else 'passed'}")


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.ipynb")), ids=lambda path: path.stem)
def test_the_example_notebooks_run(path, tmp_path):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    notebook = nbclient.execute(nbformat.read(path, 4), cwd=tmp_path, timeout=300)
    assert any("text/html" in output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", []))
