"""How long a user waits for a command, each against a baseline of the same run.

Every command is a new process with an empty cache, as on its first use.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

ROUNDS = 7
COMMAND = [sys.executable, "-m", "llm_judge_lsm"]
DEMO = ["log.csv", "--gold", "labels.csv"]
WORK = {
    "import pandas": [sys.executable, "-c", "import pandas"],
    "--help": [*COMMAND, "--help"],
    "fit --help": [*COMMAND, "fit", "--help"],
    "fit": [*COMMAND, "fit", *DEMO],
    "report": [*COMMAND, "report", *DEMO],
    "view": [*COMMAND, "view", *DEMO, "--no-browser"],
}
BASELINES = {"--help": "import pandas", "fit --help": "import pandas", "report": "fit", "view": "fit"}


def seconds(words: list[str], folder: str) -> float:
    """Until the command ends, or for a server until it has sent the page, its script and its first view."""
    environment = os.environ | {"JUDGE_LSM_CACHE": tempfile.mkdtemp(dir=folder)}
    start = time.perf_counter()
    with subprocess.Popen(words, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True) as process:
        for line in process.stdout or ():
            if line.strip().startswith("http://127.0.0.1"):
                try:
                    open_page(line.strip())
                    return time.perf_counter() - start
                finally:
                    process.terminate()
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, words)
    return time.perf_counter() - start


def open_page(address: str) -> None:
    from urllib.request import ProxyHandler, build_opener

    direct = build_opener(ProxyHandler({}))
    for url, body in ((address, None), (address.replace("/?", "/screen.js?"), None), (address, b"{}")):
        direct.open(url, body).read()


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([*COMMAND, "demo", "--files", Path(folder)], check=True, stdout=subprocess.DEVNULL)
        rounds = [{name: seconds(words, folder) for name, words in WORK.items()} for _ in range(ROUNDS)]
    for name, baseline in BASELINES.items():
        ratios = [times[name] / times[baseline] for times in rounds]
        took = median(times[name] for times in rounds)
        print(f"{name:11} {took:5.2f} s  {median(ratios):5.2f} times `{baseline}`  (at worst {max(ratios):.2f})")


if __name__ == "__main__":
    main()
