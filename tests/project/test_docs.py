"""Every snippet of the manual and every example notebook, as a new user would run it."""

import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NEEDS = {"harnesses.md": ["inspect_ai", "deepeval", "pydantic_evals", "openai"], "reading.md": ["duckdb"]}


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
    server.answer, script = any_judge, ["from llm_judge_lsm.cli import main as _command"]
    for language, title, code in re.findall(r"^```(\w+)(?: title=(\S+))?\n(.*?)^```", page.read_text(), re.M | re.S):
        if "/" in title:
            assert code == (ROOT / title).read_text()
        elif title:
            (tmp_path / title).write_text(code)
        elif language == "python":
            script += [code, *(f"{name}()" for name in re.findall(r"^def (test_\w+)", code, re.M))]
        elif language == "sh":
            commands = [shlex.split(line, comments=True) for line in code.splitlines() if line.startswith("judge-lsm")]
            script += [f"assert _command({command[1:]}) == 0" for command in commands]
    if len(script) > 1:
        (tmp_path / "page.py").write_text("\n".join(script))
        done = subprocess.run([sys.executable, "page.py"], cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr[-3000:]
    for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
        assert (page.parent / link).exists()


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.ipynb")), ids=lambda path: path.stem)
def test_the_example_notebooks_run(path, tmp_path):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    notebook = nbclient.execute(nbformat.read(path, 4), cwd=tmp_path, timeout=300)
    assert any("text/html" in output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", []))
