"""The pages' script is bundled beside the fit and kept. Neither the cache nor that process can fail a command."""

import subprocess
import sys

import pytest
import vl_convert

from llm_judge_lsm.display.pages import script

OTHER_PROCESS = "/* another process */ globalThis.llmJudgeLsmEnliven = 1"
THIS_PROCESS = "/* this process */ globalThis.llmJudgeLsmEnliven = 1"


def as_a_new_command():
    script.page_script.cache_clear()
    script._running_bundler.cache_clear()


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """An empty cache folder, and two quick bundlers that can be told apart."""
    monkeypatch.setenv("JUDGE_LSM_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(script, "BUNDLING", f"print({OTHER_PROCESS!r}, end='')")
    monkeypatch.setattr(vl_convert, "javascript_bundle", lambda *_: THIS_PROCESS)
    as_a_new_command()
    yield tmp_path / "cache"
    as_a_new_command()


def test_the_script_is_bundled_once_and_then_read_from_the_cache(cache, monkeypatch):
    script.start_bundling()
    assert script.page_script() == OTHER_PROCESS
    assert [path.read_text() for path in cache.iterdir()] == [OTHER_PROCESS]
    as_a_new_command()
    monkeypatch.setattr(script, "Bundler", None)
    script.start_bundling()
    assert script.page_script() == OTHER_PROCESS


@pytest.mark.parametrize("damage", [b"", OTHER_PROCESS[:30].encode(), b"\xff" + OTHER_PROCESS.encode()])
def test_a_damaged_cache_is_replaced(cache, damage):
    script.page_script()
    (path,) = cache.iterdir()
    path.write_bytes(damage)
    as_a_new_command()
    assert script.page_script() == OTHER_PROCESS == path.read_text()


def test_another_vega_or_another_source_is_bundled_anew(cache, monkeypatch, tmp_path):
    script.page_script()
    monkeypatch.setattr(vl_convert, "get_vega_version", lambda: "99.0.0")
    as_a_new_command()
    script.page_script()
    monkeypatch.setattr(script, "SOURCE", tmp_path / "page.js")
    script.SOURCE.write_text("// changed")
    as_a_new_command()
    script.page_script()
    assert len(list(cache.iterdir())) == 3


def test_a_cache_that_cannot_be_written_is_done_without(cache):
    cache.write_text("a file, where the folder should be")
    assert script.page_script() == OTHER_PROCESS


@pytest.mark.parametrize("program", ["raise SystemExit(1)", "print('no bundle')"])
def test_if_the_other_process_fails_this_one_bundles(cache, monkeypatch, program):
    monkeypatch.setattr(script, "BUNDLING", program)
    assert script.page_script() == THIS_PROCESS


@pytest.mark.parametrize("executable", [None, "no-such-python"])
def test_if_no_process_can_be_started_this_one_bundles(cache, monkeypatch, executable):
    monkeypatch.setattr(sys, "executable", executable)
    assert script.page_script() == THIS_PROCESS


@pytest.mark.slow
def test_a_first_report_has_vega_from_another_process_and_imports_no_altair(tmp_path, monkeypatch):
    monkeypatch.setenv("JUDGE_LSM_CACHE", str(tmp_path / "cache"))
    program = """
import sys, vl_convert, llm_judge_lsm as lsm
del vl_convert.javascript_bundle
result = lsm.fit(lsm.simulate(items=60, labelled=30).drop(columns="truth"))
assert not {"altair", "jinja2", "markdown_it"} & set(sys.modules)
lsm.report(result, out="report.html")
assert "altair" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True)
    (kept,) = (tmp_path / "cache").iterdir()
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "data-spec" in page and len(page) > kept.stat().st_size > 500_000
