"""Signs that a drawn sheet is no longer the sample that it was."""

from collections.abc import Iterator

import pandas as pd

from llm_judge_lsm.basics.words import count
from llm_judge_lsm.core.findings import Finding, warning
from llm_judge_lsm.core.schema import REVIEW
from llm_judge_lsm.sources.files.places import ORIGIN

MOST_PASSED_OVER = 0.25


def altered(given: pd.DataFrame) -> Iterator[Finding]:
    """`gold_source` must be in its plain spelling."""
    for origin, rows in given[given["gold_source"].fillna("") != REVIEW].groupby(ORIGIN, observed=True):
        drawn, labelled = rows["gold_source"].notna(), rows["gold"].notna()
        if drawn.any() and (added := rows["item"][labelled & ~drawn].nunique()):
            yield warning(
                "sheet_altered",
                f"{origin} has {count(added, 'label')} with no gold_source, taken as drawn at random. Mark any that "
                'you picked as "review", or they bias the rate.',
            )
        parts = [rows[name][drawn] for name in ("criterion", "rater") if name in rows] or [drawn[drawn]]
        reached = labelled[drawn][::-1].groupby(parts, dropna=False, observed=True).cummax()
        if (gaps := int((reached & ~labelled[drawn]).sum())) > max(2, MOST_PASSED_OVER * reached.sum()):
            yield warning(
                "sheet_altered",
                f"{origin} has {gaps:,} blank rows above its last label. Fill them in: if the choice of rows had "
                "to do with the answers, the rate is biased.",
            )
