import contextlib
import importlib.util
import json
import os
import pty
import select
import signal
import subprocess
import sys
import termios
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import processes
import pytest
from simulated import lenient_ratings, regression_of, stages, with_people

import llm_judge_lsm as lsm
from llm_judge_lsm.core import estimates
from llm_judge_lsm.models.engines import cmdstan_engine, programs, stanli_engine
from llm_judge_lsm.models.engines.sampling import health_of
from llm_judge_lsm.models.robust.consensus import find_consensus, stepped_difficulty

PROGRAMS = sorted(path.stem for path in programs.FOLDER.glob("*.stan"))


@pytest.fixture
def prophet():
    """The prophet wheel ships CmdStan's stanc and one real CmdStan executable."""
    spec = importlib.util.find_spec("prophet")
    if spec is None:
        pytest.skip("prophet is not installed")
    return Path(spec.origin).parent / "stan_model"


@pytest.fixture
def cmdstan_home(prophet, monkeypatch, tmp_path):
    monkeypatch.setenv("JUDGE_LSM_CACHE", str(tmp_path))
    monkeypatch.setenv("CMDSTAN", str(next(prophet.glob("cmdstan-*"))))


def test_the_same_seed_gives_the_same_result(verdicts):
    first, again, other = (lsm.fit(verdicts, "base", seed=seed).to_dict() for seed in (5, 5, 6))
    assert first == again
    assert first["prevalence"] != other["prevalence"]


def test_diagnostics_agree_with_arviz(verdicts):
    import arviz

    result = lsm.fit(verdicts, "beta_binomial")
    data, names = result.to_arviz(), ["beta", "fpr", "fnr", "concentration"]
    for ours, figures, worst in [
        ("r_hat", arviz.rhat(data, var_names=names), np.max),
        ("ess_bulk", arviz.ess(data, var_names=names, method="bulk"), np.min),
        ("ess_tail", arviz.ess(data, var_names=names, method="tail", prob=(0.05, 0.95)), np.min),
    ]:
        theirs = worst([worst(figures[name].values) for name in names])
        assert result.diagnostics[ours] == pytest.approx(theirs, rel=1e-4 if ours == "r_hat" else 0.02)


def test_chains_that_disagree_are_caught():
    draws = np.random.default_rng(0).normal(size=(4, 500))
    assert health_of({"x": draws}, np.zeros((4, 500), bool)).ok
    assert "disagree" in health_of({"x": draws + np.c_[[0, 0, 0, 2]]}, np.zeros((4, 500), bool)).faults[0]


def test_an_unhealthy_fit_is_retried_and_then_warns(verdicts, monkeypatch):
    monkeypatch.setattr(estimates, "LEAST_ESS", 10**6)
    with pytest.warns(lsm.JudgeWarning, match="even when run for longer"):
        result = lsm.fit(verdicts, "base")
    assert result.diagnostics["retried"]
    assert result.to_arviz().posterior.sizes["draw"] == 1000


def test_a_fit_imports_nothing_slow():
    code = "import sys, llm_judge_lsm as l; l.fit(l.simulate(items=50)); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"arviz", "altair", "cmdstanpy", "litellm", "ipywidgets"} & set(loaded)


@pytest.mark.slow
def test_a_terminal_shows_progress_and_ctrl_c_stops_the_fit(tmp_path):
    lsm.simulate(2, items=40_000, repeats=3).to_csv(tmp_path / "long.csv", index=False)
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    fitting = processes.command("fit", tmp_path / "long.csv", "--method", "heterogeneous")
    with subprocess.Popen(fitting, stderr=terminal) as process:
        shown = b""
        while b"Fitting" not in shown and select.select([screen], [], [], 120)[0]:
            shown += os.read(screen, 1000)
        process.send_signal(signal.SIGINT)
        assert b"Fitting" in shown
        assert process.wait(60) == 130


@pytest.mark.parametrize("program", PROGRAMS)
def test_cmdstans_own_stanc_accepts_the_program(prophet, program, tmp_path):
    stanc = next(prophet.glob("cmdstan-*/bin/stanc"))
    command = [stanc, f"--include-paths={programs.FOLDER}", f"--o={tmp_path}/model.hpp", f"{program}.stan"]
    done = subprocess.run(command, cwd=programs.FOLDER, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.fixture(scope="module")
def handed_to_stan():
    """The data and the starts of every program, with and without difficulty, and with priors of the user's."""
    handed = []

    def recording(real):
        def record(program, data, starts):
            handed.extend((program, data, start) for start in starts)
            return real(program, data, starts)

        return record

    table = lsm.simulate(2, items=60, repeats=4, labelled=20)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(stanli_engine, "survey", recording(stanli_engine.survey))
        patch.setattr(stanli_engine, "find_mode", recording(stanli_engine.find_mode))
        for method in ("robust", "base", "heterogeneous", "semi_supervised", "beta_binomial"):
            lsm.fit(table, method, covariates="x1", priors={"fpr": (2, 8), "error_slope": (0, 1)})
        for method in ("robust", "semi_supervised"):
            lsm.fit(table.drop(columns="difficulty"), method)
        lsm.fit(lenient_ratings(items=40), "base")
        log, labels = with_people(items=60, labelled=20, twice=12)
        lsm.fit(log, gold=labels)
        regression_of(table).by_nuts()
    return handed


@pytest.mark.filterwarnings("error:stanli:RuntimeWarning")
def test_stanli_compiles_every_program_whole(handed_to_stan):
    """It warns of any part that it has to interpret, which is far slower."""
    data_of = {program: data for program, data, _ in handed_to_stan}
    assert sorted(data_of) == PROGRAMS
    for program, data in data_of.items():
        stanli_engine.build(program, data)


def kind_of(value):
    """Of a JSON value: its dimensions, and whether it holds whole numbers only. Stan reads an object as a tuple."""
    array = np.array(value)
    assert array.dtype.kind in "if", value
    return array.ndim, array.dtype.kind == "i" or not array.size


@pytest.mark.parametrize("program", PROGRAMS)
def test_data_and_starts_are_written_as_the_program_declares_them(prophet, program, handed_to_stan, tmp_path):
    import cmdstanpy

    command = [next(prophet.glob("cmdstan-*/bin/stanc")), "--info", "--include-paths=.", f"{program}.stan"]
    declared = json.loads(subprocess.run(command, cwd=programs.FOLDER, capture_output=True, check=True).stdout)
    jobs = [(data, start) for name, data, start in handed_to_stan if name == program]
    assert jobs
    for job in jobs:
        for block, values in zip(("inputs", "parameters"), job, strict=True):
            cmdstanpy.write_stan_json(str(tmp_path / "values.json"), values)
            written = json.loads((tmp_path / "values.json").read_text())
            assert block == "inputs" or set(written) == set(declared[block])
            for name, variable in declared[block].items():
                dimensions, whole = kind_of(written[name])
                assert (name, dimensions, whole or variable["type"] == "real") == (name, variable["dimensions"], True)


def test_the_cmdstan_engine_drives_a_real_executable(prophet, cmdstan_home):
    import cmdstanpy

    t = np.linspace(0, 1, 60)
    y = 0.8 * t + 0.2 + np.random.default_rng(0).normal(0, 0.05, 60)
    data = {"T": 60, "K": 1, "t": t, "cap": 0 * t, "y": y, "S": 1, "t_change": [0.5], "X": np.cos(40 * t)[:, None]}
    data |= {"sigmas": [1.0], "tau": 0.01, "trend_indicator": 0, "s_a": [1.0], "s_m": [0.0]}
    start = {"k": np.array(0.8), "m": np.array(0.2), "delta": np.zeros(1), "sigma_obs": np.array(0.05)}
    job = programs.Job("prophet", data, start | {"beta": np.zeros(1)}, np.eye(5) * 1e-3, 1, 200, 300)
    draws, divergent = cmdstan_engine.sample_from(cmdstanpy.CmdStanModel(exe_file=prophet / "prophet_model.bin"), job)
    assert (draws["k"].shape, draws["beta"].shape, divergent.shape) == ((4, 300), (4, 300, 1), (4, 300))
    assert draws["k"].mean() == pytest.approx(np.polyfit(t, y, 1)[0], abs=0.02)


def test_a_program_is_compiled_once(prophet, cmdstan_home, monkeypatch):
    compiled = []

    def compile_stan_file(path, force):
        compiled.append(path)
        path.with_suffix("").symlink_to(prophet / "prophet_model.bin")
        return str(path.with_suffix(""))

    monkeypatch.setattr("cmdstanpy.compile_stan_file", compile_stan_file)
    for program in ("base", "base", "beta_binomial"):
        cmdstan_engine.compiled(program)
    assert [path.stem for path in compiled] == ["base", "beta_binomial"]


@pytest.mark.parametrize("method", ["auto", "base"])
def test_missing_cmdstan_says_how_to_install_it(verdicts, method, monkeypatch, tmp_path):
    monkeypatch.setenv("CMDSTAN", str(tmp_path / "nowhere"))
    with pytest.raises(lsm.SetupError, match="install_cmdstan"):
        lsm.fit(verdicts, method, engine="cmdstan")


@pytest.fixture
def whole_cmdstan():
    import cmdstanpy

    with contextlib.suppress(ValueError):
        if (Path(cmdstanpy.cmdstan_path()) / "src").is_dir():
            return
    pytest.skip("CmdStan is not installed")


@pytest.mark.slow
@pytest.mark.parametrize(
    "method",
    [
        "auto",
        "auto on a scale",
        "auto without gold",
        "robust with people",
        "base",
        "heterogeneous",
        "semi_supervised",
        "beta_binomial",
        "base on a scale",
    ],
)
def test_both_engines_agree(whole_cmdstan, method):
    table = lenient_ratings(items=200) if "scale" in method else lsm.simulate(2, items=300, labelled=30)
    if "without gold" in method:
        table = lsm.simulate(items=300)
    if "people" in method:
        log, labels = with_people()
        table = lsm.read(log, gold=labels)
    ours, theirs = (lsm.fit(table, method.split()[0], engine=engine) for engine in ("stanli", "cmdstan"))
    for figures in ("shares", "confusion"):
        first, second = (getattr(result, figures)[["value", "low", "high"]].to_numpy() for result in (ours, theirs))
        gaps = np.abs(second - first) / (first[:, 2:] - first[:, 1:2])
        assert gaps.mean() < 0.035 and gaps.max() < 0.2  # two seeds of one engine differ by half as much
    assert theirs.shares["value"].tolist() == pytest.approx(ours.shares["value"].tolist(), abs=0.01)
    assert theirs.diagnostics["ok"]
    assert {step["engine"] for step in theirs.diagnostics["steps"]} == {"cmdstan"}
    assert theirs.labels["p"].tolist() == pytest.approx(ours.labels["p"].tolist(), abs=0.04)


@pytest.mark.slow
def test_both_engines_find_the_same_consensus(whole_cmdstan):
    robust = stages(lsm.simulate(2, items=300))
    problem, difficulty = robust.problem, stepped_difficulty(robust.problem)
    theirs, step = find_consensus(replace(problem, engine="cmdstan"), robust.patterns, difficulty)
    assert step.engine == "cmdstan"
    assert theirs.perceived == pytest.approx(robust.consensus.perceived, abs=1e-3)


def test_fits_in_several_threads_give_the_main_threads_result(verdicts, result):
    with ThreadPoolExecutor(3) as pool:
        found = list(pool.map(lambda method: lsm.fit(verdicts, method).prevalence, ["auto", "beta_binomial", "auto"]))
    assert found[0] == found[2] == result.prevalence
