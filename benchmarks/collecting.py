"""`collect` against a bare litellm loop on a loopback server: calls a second, and memory as the calls grow."""

import asyncio
import multiprocessing
import os
import resource
import sys
import tempfile
import time
from pathlib import Path

os.environ |= {"LITELLM_LOCAL_MODEL_COST_MAP": "True", "LITELLM_MODE": "PRODUCTION", "OPENAI_API_KEY": "none"}
sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))

import litellm
import pandas as pd
from judge_server import JudgeServer

import llm_judge_lsm as lsm

ITEMS, WORKERS = 500, 8


def serve(address: "multiprocessing.Queue[str]") -> None:
    address.put(JudgeServer().url)
    time.sleep(3600)


async def bare(url: str) -> None:
    async def work(numbers: range) -> None:
        for number in numbers:
            await litellm.acompletion("openai/m", [{"role": "user", "content": f"Is {number} odd?"}], api_base=url)

    await asyncio.gather(*(work(range(start, ITEMS, WORKERS)) for start in range(WORKERS)))


def ours(url: str, repeats: int = 1) -> None:
    judges = {"model": "openai/m", "api_base": url, "prompt": "Is {item} odd?"} | ({"seed": 0} if repeats > 1 else {})
    with tempfile.TemporaryDirectory() as folder:
        lsm.collect(pd.DataFrame({"item": range(ITEMS)}), judges, out=Path(folder, "log"), repeats=repeats)


def main() -> None:
    address: multiprocessing.Queue[str] = multiprocessing.Queue()
    multiprocessing.Process(target=serve, args=(address,), daemon=True).start()
    url, rates = address.get(), {"bare": 0.0, "collect": 0.0}
    for name in [*rates] * 3:
        started = time.perf_counter()
        ours(url) if name == "collect" else asyncio.run(bare(url))
        rates[name] = max(rates[name], ITEMS / (time.perf_counter() - started))
    theirs, mine = rates.values()
    print(f"Calls a second: {mine:.0f} against {theirs:.0f}, a ratio of {mine / theirs:.2f}")
    for repeats in (2, 10):  # with a seed, each repeat is a call
        ours(url, repeats)
        print(
            f"Peak MB after {ITEMS * repeats:,} more calls: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10}"
        )


if __name__ == "__main__":
    main()
