import contextlib
import gc
import os
import shutil
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import settings
from judge_server import JudgeServer
from simulated import MARKUP, lenient_ratings

import llm_judge_lsm as lsm
from llm_judge_lsm.cli import main
from llm_judge_lsm.core.registry import plugins

os.environ |= {
    "LITELLM_LOCAL_MODEL_COST_MAP": "True",
    "LITELLM_OFFLINE_MODE": "true",
    "LITELLM_MODE": "PRODUCTION",
    "DEEPEVAL_TELEMETRY_OPT_OUT": "1",
    "DEEPEVAL_DISABLE_DOTENV": "1",
}
os.environ |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}  # pytest's workers already fill the cores
gc.set_threshold(50_000, 20, 20)  # with so many libraries loaded, collecting took a sixth of the time
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture(scope="session", autouse=True)
def no_stray_settings(tmp_path_factory):
    """The search for settings stops at a repository's root, so every test, and each process of one, runs below one."""
    (tmp_path_factory.getbasetemp() / ".git").mkdir()
    with contextlib.chdir(tmp_path_factory.mktemp("working")):
        yield


@pytest.fixture(scope="session")
def shared():
    folder = Path(__file__).parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the reference data in ../shared is absent")
    return folder


@pytest.fixture(scope="session")
def verdicts():
    """Simulated: 300 items, three judges that differ in their prompt, and 60 gold labels."""
    table = lsm.simulate(items=300, fpr=[0.05, 0.1, 0.3], fnr=[0.05, 0.15, 0.3], labelled=60, seed=1)
    prompt = table.pop("judge").map({"judge-1": "careful", "judge-2": "plain", "judge-3": "hasty"})
    return pd.DataFrame(table.drop(columns="truth").assign(model="m", prompt=prompt))


@pytest.fixture(scope="session")
def result(verdicts):
    return lsm.fit(verdicts)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the command in an empty folder, and returns its exit code and what it printed, on one line."""
    monkeypatch.chdir(tmp_path)

    def run(*args):
        code = main([str(arg) for arg in args])
        printed = capsys.readouterr()
        return code, " ".join((printed.out + printed.err).split())

    return run


@pytest.fixture
def server(monkeypatch):
    with JudgeServer() as server:
        monkeypatch.setenv("OPENAI_API_KEY", "sk-test-0123456789abcdef")
        monkeypatch.setenv("OPENAI_BASE_URL", server.url)
        yield server
        server.shutdown()


@pytest.fixture
def page():
    """A page in Chromium. Its `faults` are errors on the console, and requests for anything but this machine."""
    playwright = pytest.importorskip("playwright.sync_api")
    if not shutil.which("chromium"):
        pytest.skip("chromium is not on PATH")
    playwright.expect.set_options(timeout=90_000)
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        page = browser.new_page(viewport={"width": 1240, "height": 1750})
        page.faults, page.outside = [], []
        page.on("console", lambda message: message.type == "error" and page.faults.append(message.text))
        page.on("pageerror", lambda error: page.faults.append(str(error)))
        page.route(
            lambda url: not url.startswith(("http://127.0.0.1", "file:", "blob:", "data:")),
            lambda route: (page.outside.append(route.request.url), route.abort()),
        )
        yield page
        browser.close()


@pytest.fixture
def plugin():
    """Registers objects as plugins until the test ends."""
    yield lsm.register
    plugins.cache_clear()


@pytest.fixture(scope="session")
def scratch(tmp_path_factory):
    """One path for all the examples of a property."""
    return tmp_path_factory.mktemp("properties") / "file"


@pytest.fixture(scope="session")
def rich(verdicts):
    """A result with text, reasons, costs, temperatures and a treatment, and markup wherever there is text."""
    number = verdicts["item"].str[5:].astype(int)
    warmth = verdicts["prompt"].map({"careful": 0, "plain": 0.5, "hasty": 1})
    texts = {"output": "=answer " + verdicts["item"] + MARKUP, "reason": "because " + number.astype(str) + ";"}
    table = verdicts.assign(**texts, arm=number % 2, temperature=warmth, cost=0.002 - warmth / 1000, model=MARKUP)
    return lsm.fit(table, treatment="arm")


@pytest.fixture(scope="session")
def ratings():
    return lenient_ratings()
