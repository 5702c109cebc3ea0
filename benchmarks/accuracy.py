"""The scoreboard, with each data set scored under a prior that never saw its source."""

import argparse
from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any

from real import ALL_SETS, averaged, over_sets, scoreboard

RIVALS = ("learned", "labels alone")
SHOWN = ["mae", "cover", "score", "logloss", "prev_mae", "prev_cover", "prev_width", "prev_score", "right", "wrong"]


def figures(args: argparse.Namespace, name: str) -> Iterator[dict[str, Any]]:
    rows, rivals = scoreboard.load(ALL_SETS[name]), scoreboard.baselines(scoreboard.SOURCES[name])
    methods = {"auto": scoreboard.product("auto")} | {rival: rivals[rival] for rival in RIVALS}
    panels = scoreboard.PANELS[: 1 + (rows["judge"].nunique() > 1)]
    for rate, panel, seed in product(args.rates, panels, range(args.first_seed, args.first_seed + args.seeds)):
        tasks = scoreboard.draw_tasks(rows, panel, seed, None if rate == "own" else float(rate))
        for (labels, task), method in product(tasks, methods):
            if answer := methods[method](task.verdicts.copy()):
                width = {"prev_width": answer.prevalence[2] - answer.prevalence[1]}
                yield {"rate": rate, "labels": labels, "method": method} | scoreboard.grade(answer, task) | width


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=4)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--rates", nargs="+", default=["own", "0.92", "0.08"])
    found = over_sets(partial(figures, parser.parse_args()))
    print(averaged(found, "labels", "rate", "method")[SHOWN].round(3).to_string(na_rep="-"))


if __name__ == "__main__":
    main()
