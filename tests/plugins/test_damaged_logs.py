"""Whatever is changed in a log, it is read or refused with a clear error."""

import contextlib
import copy
import json
import warnings
from pathlib import Path

import pandas as pd
import pytest
import sums
from hypothesis import given, settings
from hypothesis import strategies as st

import llm_judge_lsm as lsm

REAL = Path(__file__).parents[1] / "fixtures" / "harnesses"
LOGS = {
    "inspect spans": sums.inspect(),
    "inspect panel": sums.inspect("steps", ("a", "b")),
    "inspect version 1": sums.inspect("version 1"),
    "promptfoo": sums.promptfoo(),
    "promptfoo version 2": sums.promptfoo_version_2(),
    "deepeval": sums.deepeval(),
    "deepeval cache": sums.deepeval_cache(),
    "mlflow": sums.mlflow(lambda case: [sums.assessment("yes"), sums.assessment("no", "HUMAN")]),
    "mlflow table": sums.mlflow_table(),
    "ragas": sums.ragas(True, faithfulness=sums.faithful, human_label=sums.faithful),
    "pydantic-evals": json.loads((REAL / "pydantic-evals" / "fixed.json").read_text()),
    "azure": json.loads((REAL / "azure-ai-evaluation" / "1.8.json").read_text()),
    "azure conversations": json.loads((REAL / "azure-ai-evaluation" / "conversations.json").read_text()),
    "mlflow retrieval": list(map(json.loads, (REAL / "mlflow" / "retrieval.jsonl").read_text().splitlines())),
    "phoenix": list(map(json.loads, (REAL / "arize-phoenix-evals" / "result.jsonl").read_text().splitlines())),
    **{
        name: getattr(sums, name)()
        for name in (
            *("mt_bench", "mt_bench_pairs", "arena_hard", "alpaca_eval", "langfuse_scores", "langfuse_traces"),
            *("langsmith_feedback", "langsmith_runs", "langsmith_frame", "langsmith_download"),
            *("braintrust", "braintrust_rows"),
        )
    },
}
GONE = object()
ODD = [
    GONE,
    None,
    True,
    -1,
    0.5,
    10**400,
    float("nan"),
    float("inf"),
    "",
    "[",
    "\ud800",
    "C",
    [],
    [[]],
    [1],
    {},
    {"": {}},
]


def shortened(value):
    if isinstance(value, list):
        return [shortened(inner) for inner in (value[:4] if len(value) >= 10 else value)]
    return {name: shortened(inner) for name, inner in value.items()} if isinstance(value, dict) else value


def places(value, path=()):
    for key in value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
        yield (*path, key)
        yield from places(value[key], (*path, key))


def damaged(log, changes):
    log = copy.deepcopy(log)
    for (*path, last), value in changes:
        with contextlib.suppress(LookupError, TypeError):  # an earlier change took the place away
            parent = log
            for key in path:
                parent = parent[key]
            if value is GONE:
                del parent[last]
            else:
                parent[last] = copy.deepcopy(value)
    return log


def read_or_refuse(path):
    with warnings.catch_warnings(action="error", category=lsm.PluginWarning), contextlib.suppress(lsm.Error):
        lsm.read(path)


@pytest.mark.parametrize("name", LOGS)
def test_changed_values(name, scratch):
    log = shortened(LOGS[name])

    @settings(max_examples=20)
    @given(st.lists(st.tuples(st.sampled_from(list(places(log))), st.sampled_from(ODD)), min_size=1, max_size=3))
    def check(changes):
        scratch.write_text(json.dumps(damaged(log, changes)))
        read_or_refuse(scratch)

    check()


@pytest.mark.parametrize("name", ["ragas", "alpaca_eval", "langfuse_traces", "langsmith_download", "braintrust_rows"])
def test_changed_bytes_of_a_table(name, scratch):
    table = pd.DataFrame(shortened(LOGS[name])).to_csv().encode()

    @settings(max_examples=20)
    @given(
        st.integers(0, len(table)), st.integers(0, 30), st.sampled_from([b"", b'"', b",", b"\n", b"[", b"\xff", b"\0"])
    )
    def check(start, length, junk):
        scratch.write_bytes(table[:start] + junk + table[start + length :])
        read_or_refuse(scratch)

    check()
