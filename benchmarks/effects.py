"""The treatment effect with 100 labels: on simulated judges that share their errors, and on real arms."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from real import as_published, judge_names, left_out, resampled, seeds

import llm_judge_lsm as lsm


def simulated(seed: int, bias: float) -> tuple[pd.DataFrame, float]:
    """`bias` is how much more often the judges pass a bad item of the treated arm."""
    arms = [
        lsm.simulate(items=400, labelled=50, prevalence=0.35 + 0.15 * arm, fpr=0.12 + bias * arm, seed=2 * seed + arm)
        for arm in (0, 1)
    ]
    return pd.concat(
        pd.DataFrame(rows).assign(arm=arm, item=rows["item"] + f"-{arm}") for arm, rows in enumerate(arms)
    ), 0.15


def real(rows: pd.DataFrame, seed: int) -> tuple[pd.DataFrame, float]:
    rng = np.random.default_rng(seed)
    arms, judges = rng.permutation(rows["arm"].unique())[:2], rng.permutation(rows["judge"].unique())[:5]
    rows = rows[rows["arm"].isin(arms) & rows["judge"].isin(judges)]
    rows = rows.assign(arm=(rows["arm"] == arms[1]).astype(int))
    items = rows.groupby("item")[["arm", "gold"]].first()
    return resampled(rows, rng.choice(items.index, 800), 100), items.groupby("arm")["gold"].mean().diff().iloc[1]


def figures(tasks: Iterator[tuple[pd.DataFrame, float]]) -> pd.Series:
    rows = []
    for table, truth in tasks:
        effect, alone = (lsm.fit(table, method, treatment="arm").effect for method in ("auto", "gold_alone"))
        sizes = {"true size": abs(truth), "estimated": np.sign(truth) * effect.value}
        widths = {"width": effect.high - effect.low, "of labels alone": alone.high - alone.low}
        rows.append({"cover": effect.low <= truth <= effect.high} | sizes | widths)
    return pd.DataFrame(rows).mean()


def main() -> None:
    drawn = seeds(__doc__, 60)
    found = {f"simulated, bias {bias}": figures(simulated(seed, bias) for seed in drawn) for bias in (0, 0.15)}
    for name in ("triviaqa_judges", "politeness_confidence"):
        rows = as_published(name).assign(judge=judge_names)
        with left_out(name):
            found[name] = figures(real(rows, seed) for seed in drawn)
    print(pd.DataFrame(found).T.round(3).to_string())


if __name__ == "__main__":
    main()
