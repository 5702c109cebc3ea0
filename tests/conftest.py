import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import settings
from judge_server import JudgeServer
from simulated import MARKUP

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
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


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


@pytest.fixture(scope="session")
def ratings():
    """Simulated: scores from 1 to 4 by three lenient judges that share their mistakes, with 120 gold labels."""
    rng = np.random.default_rng(0)
    item, judge, _ = (axis.ravel() for axis in np.indices((500, 3, 3)))
    arm = np.arange(500) % 2
    truth = (rng.normal(2.2 + 0.5 * arm, 1)).round().clip(1, 4)
    seen = (truth + rng.normal(0.4, 0.4, 500))[item] + rng.normal(0, np.array([0.2, 0.6, 0.9])[judge])
    columns = {"judge": np.array(["keen", "fair", "vague"])[judge], "verdict": seen.round().clip(1, 4)}
    about = {"truth": truth, "gold": np.where(np.arange(500) < 120, truth, np.nan), "arm": arm}
    return pd.DataFrame({"item": item.astype(str), **columns, **{name: own[item] for name, own in about.items()}})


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
    about = {"output": "=answer " + verdicts["item"] + MARKUP, "reason": "because " + number.astype(str) + ";"}
    table = verdicts.assign(**about, arm=number % 2, temperature=warmth, cost=0.002 - warmth / 1000, model=MARKUP)
    return lsm.fit(table, treatment="arm")
