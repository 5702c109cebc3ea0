"""`improve` on a simulated judge behind a loopback server, where the true gain is known.

python benchmarks/improving.py blind 20    # it has blind spots that two rules mend
python benchmarks/improving.py alike 40    # no prompt is better than another
"""

import contextlib
import io
import os
import sys
import tempfile
import warnings
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "tests" / "support"))
os.environ |= {"LITELLM_LOCAL_MODEL_COST_MAP": "True", "OPENAI_API_KEY": "none"}

import pandas as pd
from blind_spots import PROMPT, RULES, World
from judge_server import JudgeServer

FIRST_SEED, ITEMS, LABELS, ROUNDS = 1000, 300, 40, 4


def trial(server: JudgeServer, seed: int, blind: bool) -> dict[str, float]:
    world = World(seed, ITEMS, blind, slips=0.04 if blind else 0.2)
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stderr(io.StringIO()):
        log = world.log(server, Path(folder, "log.jsonl"))
        found = world.improved(log, Path(folder, "out"), LABELS, rounds=ROUNDS)
    server.requests.clear()
    gain = world.error(PROMPT) - world.error(found.prompt or PROMPT)
    mistakes = found.drafts["mistakes"]
    return {
        "true gain": gain,
        "possible gain": world.error(PROMPT) - world.error(" ".join(RULES.values())),
        "gain on the tuning labels": (mistakes.iloc[0] - mistakes[found.drafts["chosen"]].item()) / LABELS,
        "found a prompt": found.prompt is not None,
        "proven": found.state == "proven",
        "interval holds": float(found.gain.low <= gain <= found.gain.high) if found.gain else float("nan"),
    }


def main(kind: str, runs: str) -> None:
    warnings.simplefilter("ignore")
    with JudgeServer() as server:
        os.environ["OPENAI_BASE_URL"] = server.url
        trials = [trial(server, FIRST_SEED + run, kind == "blind") for run in range(int(runs))]
    print(pd.DataFrame(trials).mean().round(3).to_string())


if __name__ == "__main__":
    main(*sys.argv[1:])
