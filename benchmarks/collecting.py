"""`collect` against a bare litellm loop on a loopback server: calls a second, and memory as the calls grow."""

import asyncio
import multiprocessing
import os
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

os.environ |= {"LITELLM_LOCAL_MODEL_COST_MAP": "True", "LITELLM_MODE": "PRODUCTION", "OPENAI_API_KEY": "none"}
sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))

import litellm
import pandas as pd
from judge_server import JudgeServer

import llm_judge_lsm as lsm

ITEMS = 500
WORKERS = 8


def serve(address: "multiprocessing.Queue[str]") -> None:
    address.put(JudgeServer().url)
    time.sleep(3600)


async def bare_loop(url: str) -> None:
    async def work(numbers: range) -> None:
        for number in numbers:
            await litellm.acompletion("openai/m", [{"role": "user", "content": f"Is {number} odd?"}], api_base=url)

    await asyncio.gather(*(work(range(start, ITEMS, WORKERS)) for start in range(WORKERS)))


def collect(url: str, repeats: int = 1) -> None:
    judges: dict[str, object] = {"model": "openai/m", "api_base": url, "prompt": "Is {item} odd?"}
    if repeats > 1:
        judges["seed"] = 0  # with a seed, each repeat is a call
    with tempfile.TemporaryDirectory() as folder:
        lsm.collect(pd.DataFrame({"item": range(ITEMS)}), judges, out=Path(folder, "log"), repeats=repeats)


def calls_a_second(work: Callable[[], None]) -> float:
    started = time.perf_counter()
    work()
    return ITEMS / (time.perf_counter() - started)


def main() -> None:
    address: multiprocessing.Queue[str] = multiprocessing.Queue()
    multiprocessing.Process(target=serve, args=(address,), daemon=True).start()
    url = address.get()
    bare = ours = 0.0
    for _ in range(3):
        bare = max(bare, calls_a_second(lambda: asyncio.run(bare_loop(url))))
        ours = max(ours, calls_a_second(lambda: collect(url)))
    print(f"Calls a second: {ours:.0f} against {bare:.0f}, a ratio of {ours / bare:.2f}")
    for repeats in (2, 10):
        collect(url, repeats)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
        print(f"Peak MB after {ITEMS * repeats:,} more calls: {peak}")


if __name__ == "__main__":
    main()
