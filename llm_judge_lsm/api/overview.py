"""What `overview` returns."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import pandas as pd

from llm_judge_lsm.analysis.sheets import interleaved
from llm_judge_lsm.analysis.steps import next_step
from llm_judge_lsm.core.fit import Criteria
from llm_judge_lsm.export.to_json import criterion_values
from llm_judge_lsm.views.text.criteria_table import criteria_text
from llm_judge_lsm.views.text.next_step import in_python

from .result import Result


class Overview(Mapping[str, Result]):
    """Results by criterion. It shows as a table with a line for each."""

    def __init__(self, criteria: Criteria, results: Mapping[str, Result]) -> None:
        self._criteria, self._results = criteria, results

    def __getitem__(self, criterion: str) -> Result:
        return self._results[criterion]

    def __iter__(self) -> Iterator[str]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def sample(self, n: int = 30, seed: int = 0, design: str = "random", second_rater: float = 0) -> pd.DataFrame:
        """As `Result.sample`, with a row for each item and criterion. Filled in, it serves as gold."""
        return interleaved(result.sample(n, seed, design, second_rater) for result in self.values())

    def summary(self, details: bool = False) -> str:
        """The table and the next step; with `details`, each criterion's whole summary too."""
        step = next_step(self._criteria.values())
        return criteria_text(self._criteria, details, step, partial(in_python, handle="overview"))

    def to_dict(self) -> dict[str, Any]:
        return {"criteria": [criterion_values(name, fit) for name, fit in self._criteria.items()]}

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        from llm_judge_lsm.views.pages.display import overview_html

        return overview_html(self._criteria)


def criteria_in(found: Overview) -> Criteria:
    return found._criteria
