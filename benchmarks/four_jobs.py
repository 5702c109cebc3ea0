"""The tasks of ../shared/jobs.py (systems, pairs, scores and people), with each set's source left out of the prior."""

from functools import partial
from typing import Any

from real import JOB_SETS, jobs, over_sets, seeds


def scored(job: str, chosen: range, name: str) -> list[dict[str, Any]]:
    return jobs.run(chosen, job, name, JOB_SETS[job][name])


def main() -> None:
    chosen = seeds(__doc__, 12)
    for job, sets in JOB_SETS.items():
        rows = over_sets(partial(scored, job, chosen), sets).drop(columns="source")
        by_set = rows.groupby(["job", "labels", "method", "set"]).mean()
        print(by_set.groupby(["job", "labels", "method"]).mean().round(3).to_string(na_rep="-"))
        print(by_set.xs("auto", level="method")[["cover", "score"]].round(3).to_string(), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
