"""One verdict an item at a high or low pass rate: the range without labels, and what each kind of sheet makes of it."""

import re
from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from real import ALL_SETS, averaged, over_sets, scoreboard, seeds
from reuse import at

import llm_judge_lsm as lsm


def graded(result: lsm.Result, rate: float, errors: pd.DataFrame) -> dict[str, float]:
    found, judge, rare = result.prevalence, result.judges.iloc[0], "fpr" if rate > 0.5 else "fnr"
    of_rate = scoreboard.interval_figures(*np.array([[found.value, found.low, found.high, rate]]).T)
    ends = judge[[rare, f"{rare}_low", f"{rare}_high"]].to_numpy(float)[:, None]
    of_rare = scoreboard.interval_figures(*ends, errors.loc[[judge.name], rare].to_numpy())
    return of_rate | {f"rare {name}": of_rare[name] for name in ("cover", "width", "score")}


def figures(drawn: range, name: str) -> Iterator[dict[str, Any]]:
    rows = scoreboard.load(ALL_SETS[name]).dropna(subset="verdict")
    votes = rows.groupby(["gold", "judge", "item"])["verdict"].mean().groupby(["gold", "judge"]).mean()
    errors = pd.DataFrame({"fpr": votes[0], "fnr": 1 - votes[1]})
    for rate, seed in product((0.92, 0.08), drawn):
        rng = np.random.default_rng([seed, *name.encode()])
        judge, *rivals = rng.permutation(errors.index)[:2]
        table = at(rows[rows["judge"].isin([judge, *rivals])], rate, 0, rng).sample(frac=1, random_state=rng)
        logs = table.drop_duplicates(["item", "judge"]).set_index("judge", drop=False)[["item", "judge", "verdict"]]
        first, truth = lsm.fit(logs.loc[judge]), table.groupby("item")["truth"].first()
        foreseen = int(re.findall(r"about\s+(\d+)\s+points?\s+wide", str(first))[0]) / 100
        yield {"labels": 0, "sheet": "none", "foreseen": foreseen} | graded(first, rate, errors)
        accuracy = 1 - errors.loc[judge] @ [1 - rate, rate]
        assuming = lsm.fit(logs.loc[judge], assume_accuracy=max(0.01, accuracy - 0.05))
        yield {"labels": 0, "sheet": "none, with a true floor on accuracy"} | graded(assuming, rate, errors)
        if first.sample(1, design="auto")["gold_source"][0] == "random":
            continue
        for labels, design in product((30, 100), ("random", "by-verdict")):
            sheet = first.sample(labels, seed, design)
            sheet["gold"] = truth[sheet["item"]].to_numpy()
            for whose, log in zip(("", ", for a rival"), [judge, *rivals], strict=False):
                result = lsm.fit(logs.loc[log], gold=sheet)
                yield {"labels": labels, "sheet": design + whose} | graded(result, rate, errors)


def main() -> None:
    print(averaged(over_sets(partial(figures, seeds(__doc__, 8))), "labels", "sheet").round(3).to_string(na_rep="-"))


if __name__ == "__main__":
    main()
