"""Tests record verdicts, and pytest's summary ends with their corrected rate and its gate.

pytest loads this into every run, so it imports nothing else of ours until a verdict has been recorded.
"""

import json
from collections.abc import Callable, Generator
from pathlib import Path
from typing import Any

import pytest

Row = dict[str, Any]

VERDICTS = "judge_lsm_verdicts"  # the attribute of a test and of its report, which pytest-xdist sends on
OF_A_CALL = ("verdict", "criterion", "judge", "reason", "model", "prompt", "rubric", "gold", "rater")  # columns
FLAGS_HELP = "flags of judge-lsm gate, as in '--pass-rate-above 0.8 --calibration calibration.lsm'"


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("judge-lsm", "verdicts of an LLM judge, from the fixture record_verdict")
    group.addoption("--judge-lsm", metavar="FLAGS", help=FLAGS_HELP)
    group.addoption("--judge-lsm-log", metavar="FILE", help="also write the verdicts to this file")
    parser.addini("judge_lsm", FLAGS_HELP)


def pytest_configure(config: pytest.Config) -> None:
    if config.option.judge_lsm_log and not Path(config.option.judge_lsm_log).parent.is_dir():
        raise pytest.UsageError(
            f"The folder of --judge-lsm-log={config.option.judge_lsm_log} does not exist. Create it."
        )
    config.pluginmanager.register(Verdicts(config), "judge-lsm-verdicts")


@pytest.fixture
def record_verdict(request: pytest.FixtureRequest) -> Callable[..., None]:
    """record_verdict(verdict, input=..., output=...) notes what a judge said, without failing the test.

    None is a failed call. Further keywords are columns, such as criterion, judge, reason, case or gold.
    """
    rows: list[Row] = vars(request.node).setdefault(VERDICTS, [])
    rows.clear()  # of an earlier try

    def record(verdict: Any, **columns: Any) -> None:
        rows.append({name: _plain(cell) for name, cell in (columns | {"verdict": verdict}).items()})

    return record


def _plain(cell: Any) -> Any:
    """As JSON holds it. NumPy's scalars have `item`."""
    if getattr(cell, "shape", None) == ():
        cell = cell.item()
    if cell is None or type(cell) in (bool, int, float, str):
        return cell
    if isinstance(cell, list | tuple | dict):
        return json.dumps(cell, default=str, ensure_ascii=False)
    return str(getattr(cell, "value", cell))


class Verdicts:
    def __init__(self, config: pytest.Config) -> None:
        self._config = config
        self._rows: dict[str, list[Row]] = {}  # by test
        self._stopped: set[str] = set()  # the tests that raised before they were done
        self._summary = ""

    @pytest.hookimpl(hookwrapper=True)
    def pytest_runtest_makereport(self, item: pytest.Item) -> Generator[None, Any, None]:
        report = (yield).get_result()
        ends_the_test = report.when == "call" or (report.when == "setup" and not report.passed)
        if ends_the_test and "record_verdict" in getattr(item, "fixturenames", ()):
            setattr(report, VERDICTS, list(vars(item).get(VERDICTS, [])))

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if hasattr(report, VERDICTS):
            self._rows[report.nodeid] = getattr(report, VERDICTS)
            raised = report.failed or (report.skipped and report.when == "call")
            self._stopped = self._stopped | {report.nodeid} if raised else self._stopped - {report.nodeid}

    def pytest_sessionfinish(self, session: pytest.Session, exitstatus: int) -> None:
        option = self._config.option
        if hasattr(self._config, "workerinput") or option.collectonly:
            return
        flags = self._config.getini("judge_lsm") if option.judge_lsm is None else option.judge_lsm
        if any(self._rows.values()):
            from llm_judge_lsm.cli.testing import report_on

            is_whole = not (session.shouldfail or session.shouldstop or exitstatus == pytest.ExitCode.INTERRUPTED)
            self._summary, passes = report_on(self._table(), flags, option.judge_lsm_log, is_whole)
            if midway := sorted(test for test in self._stopped if self._rows[test]):
                self._summary += (
                    f"\nVerdicts may be lacking, as {len(midway)} of the tests raised, such as {midway[0]}."
                )
        elif option.judge_lsm or (flags and self._rows):
            self._summary, passes = "No test recorded a verdict, so the gate does not pass.", False
        else:
            return
        if not passes and exitstatus == pytest.ExitCode.OK:
            session.exitstatus = pytest.ExitCode.TESTS_FAILED

    @pytest.hookimpl(hookwrapper=True, tryfirst=True)
    def pytest_terminal_summary(self, terminalreporter: Any) -> Generator[None, Any, None]:
        yield
        if self._summary:
            terminalreporter.section("judge-lsm")
            terminalreporter.write_line(self._summary)

    def _table(self) -> list[Row]:
        """In an order that no worker changes. A test that raised before it had a verdict leaves a missing one."""
        table = [row for test in sorted(self._rows) for row in _named(test, self._rows[test])]
        askers = {(row.get("criterion"), row.get("judge")) for row in table}
        silent = sorted(test for test in self._stopped if not self._rows[test])
        return table + [
            {"item": test, "criterion": criterion, "judge": judge, "verdict": None}
            for test in silent
            for criterion, judge in sorted(askers, key=str)
        ]


def _named(test: str, rows: list[Row]) -> list[Row]:
    """An item goes by its test. Of several in one test, each has a number, by its texts or else by its turn."""
    keys: list[object] = []
    for turn, row in enumerate(rows):
        texts = sorted(
            (name, cell) for name, cell in row.items() if isinstance(cell, str) and not name.startswith(OF_A_CALL)
        )
        keys.append(str(texts) if texts else sum(map(_asked_alike(row), rows[:turn])))
    numbers = {key: number for number, key in enumerate(dict.fromkeys(keys), start=1)}
    return [
        {"item": test if len(numbers) == 1 else f"{test} {numbers[key]}"} | row
        for key, row in zip(keys, rows, strict=True)
    ]


def _asked_alike(row: Row) -> Callable[[Row], bool]:
    return lambda other: all(row.get(name) == other.get(name) for name in ("criterion", "judge", "repeat"))
