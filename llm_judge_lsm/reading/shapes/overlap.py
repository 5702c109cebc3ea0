"""What several runs show on the items that they have in common: their texts, their gold and their verdicts."""

import re
from collections.abc import Callable, Iterable
from functools import cached_property
from statistics import NormalDist

import numpy as np
import pandas as pd

from llm_judge_lsm.core.cells import name_for
from llm_judge_lsm.core.columns import TEXT, by_value, combinations, first_rows
from llm_judge_lsm.core.headings import JUDGING, Heading
from llm_judge_lsm.core.schema import STANDARD
from llm_judge_lsm.core.structure import closing_reply
from llm_judge_lsm.reading.roles.column import as_scores, meanings

SHARED_ITEMS = 2000  # on which the runs are compared
FEW = 0.05  # the share of items in which two copies of one column may differ, as by a slip or a cut
FEWEST_LABELS = 10  # that must be the same to show that the outputs are
FEWEST_PAIRS = 20  # of verdicts, for a correlation
RULING = re.compile(r"(?i)^\W*(pass|fail|(in)?correct)\b|\b(pass|fail|(in)?correct)\W*$")

RowsByRun = dict[str, pd.DataFrame]


class Overlap:
    """The runs' rows on some of the ids that several have. Rows are compared only if they are alike in `within` too."""

    def __init__(self, runs: RowsByRun, within: Iterable[str]) -> None:
        ids = [pd.Series(rows["item"].unique()).astype(str) for rows in runs.values()]
        every_id = pd.concat(ids)
        shared = every_id[every_id.duplicated()].unique()
        self.sizes = [len(of_run) for of_run in ids]
        self.share = len(shared) / max(min(self.sizes), 1)  # of the smallest run's ids
        sample = shared[:: len(shared) // SHARED_ITEMS + 1]
        self.runs = {name: rows[by_value(rows["item"], str, TEXT).isin(sample)] for name, rows in runs.items()}
        names = ["item", *(name for name in within if any(name in rows for rows in runs.values()))]
        keys = pd.concat([rows.reindex(columns=names).astype(object) for rows in self.runs.values()])
        keys = keys.where(keys.notna(), "").astype(str)
        item_of_row = combinations(keys, names)
        ends = np.cumsum([len(rows) for rows in self.runs.values()])
        self._items = dict(zip(runs, np.split(item_of_row, ends[:-1]), strict=True))  # a code for each run's rows
        self._questions = combinations(keys, names[1:])[first_rows(item_of_row)]  # and one for each of those items

    @cached_property
    def inputs(self) -> pd.DataFrame:
        return self._texts("input")

    @cached_property
    def outputs(self) -> pd.DataFrame:
        return self._texts("output")

    @cached_property
    def gold(self) -> pd.DataFrame:
        return self._by_item(lambda rows: meanings(rows["gold"]) if "gold" in rows else None, "first")

    @cached_property
    def scores(self) -> pd.DataFrame:
        """Mean verdicts. Where those are words of no known order, the share of the commonest."""
        scores = self._by_item(lambda rows: as_scores(rows["verdict"]), "mean")
        if len(scores):
            return scores
        words = pd.concat([meanings(rows["verdict"]) for rows in self.runs.values()]).dropna()
        if words.empty:
            return scores
        commonest = words.value_counts().index[0]

        def is_commonest(rows: pd.DataFrame) -> pd.Series:
            return by_value(meanings(rows["verdict"]), lambda word: float(word == commonest), float)

        return self._by_item(is_commonest, "mean")

    @property
    def is_empty(self) -> bool:
        items = np.concatenate([np.unique(of_run) for of_run in self._items.values()])
        return len(np.unique(items)) == len(items)

    @property
    def asks_other_questions(self) -> bool:
        """Whether an id's inputs differ, and by more than the template that one question was put into."""
        if not differing(self.inputs) > 0.5:
            return False
        pairs = [[_words(text) for text in row.dropna().iloc[:2]] for _, row in self.inputs.head(100).iterrows()]
        is_nearest = [
            _likeness(first, second) > _likeness(first, of_next_id)
            for (first, second), (_, of_next_id) in zip(pairs, [*pairs[1:], pairs[0]], strict=True)
        ]
        return bool(np.mean(is_nearest) < 0.8)

    @property
    def chance_of_the_rates(self) -> float:
        """At most how often true repeats lie as far from the first run as one of these, on any criterion or system."""
        gaps = self.scores.iloc[:, 1:].sub(self.scores.iloc[:, 0], axis=0)
        total, spread = self._by_question(gaps).sum(), self._by_question(gaps**2).sum() ** 0.5
        errors = (total.abs() / spread).fillna(0).to_numpy(float)
        return 2 * NormalDist().cdf(-errors.max(initial=0)) * max(errors.size, 1)

    @cached_property
    def correlation(self) -> tuple[float, float]:
        """The mean correlation of the runs' verdicts, and its standard error. NaN if too few are shared."""
        centred = self.scores - self._by_question(self.scores).transform("mean")
        pairs = centred.corr(min_periods=FEWEST_PAIRS).to_numpy()[np.triu_indices(len(self.runs), 1)]
        if np.isnan(pairs).all():
            return np.nan, np.nan
        return float(np.nanmean(pairs)), len(centred) ** -0.5

    def _by_question(self, table: pd.DataFrame) -> "pd.api.typing.DataFrameGroupBy":
        return table.groupby(self._questions[table.index.to_numpy(int)])

    def _texts(self, role: str) -> pd.DataFrame:
        def texts(rows: pd.DataFrame) -> pd.Series | None:
            column = text_column(rows, role)
            return meanings(rows[column]) if column else None

        return self._by_item(texts, "first")

    def _by_item(self, values_of: Callable[[pd.DataFrame], pd.Series | None], aggregate: str) -> pd.DataFrame:
        """Items x runs, for the items that have a value in several runs."""
        columns = {}
        for name, rows in self.runs.items():
            if (values := values_of(rows)) is not None and len(rows):
                columns[name] = values.groupby(self._items[name]).agg(aggregate)
        table = pd.DataFrame(columns).reindex(columns=list(self.runs))
        return table[table.count(axis=1) > 1]


def differing(values: pd.DataFrame) -> float:
    """Of items x runs, the share of the items whose values differ. NaN if no two runs have one for the same item."""
    in_several_runs = values[values.count(axis=1) > 1]
    return float((in_several_runs.nunique(axis=1) > 1).mean()) if len(in_several_runs) else np.nan


def text_column(rows: pd.DataFrame, role: str) -> str | None:
    """The column of inputs or outputs. In a table under the standard names, it may have kept a name of its own."""
    if role in rows:
        return role
    named = [name for name in rows if name not in STANDARD and Heading(name).names(role)]
    return next((name for name in named if role == "input" or not _holds_replies(rows, name)), None)


def answered_conversations(rows: pd.DataFrame) -> str | None:
    """The column of inputs, if those are conversations that end with what was judged."""
    column = text_column(rows, "input")
    if column is None or text_column(rows, "output"):
        return None
    sample = rows.iloc[:: 1 + len(rows) // 50]
    sample = sample.assign(**{column: sample[column].map(closing_reply)})
    return column if sample[column].count() > len(sample) / 2 and not _holds_replies(sample, column) else None


def _holds_replies(rows: pd.DataFrame, name: str) -> bool:
    """Whether a column such as "response" is what the judge said, and not what it judged."""
    sample = rows[rows[name].notna().to_numpy()].head(50)
    is_reply = np.array([bool(JUDGING.search(text) or RULING.search(text)) for text in map(str, sample[name])], bool)
    if "verdict" in sample:
        is_reply |= meanings(sample[name]).to_numpy() == meanings(sample["verdict"]).to_numpy()
    return bool(is_reply.sum() > 0.8 * len(sample))


# Runs whose ids do not show which items they have in common


def common_text(runs: RowsByRun, roles: Iterable[str] = ("input", "output")) -> str | None:
    """The first of the columns whose text tells the items apart, and is mostly the same in every run."""
    for role in roles:
        if not all(role in rows for rows in runs.values()):
            continue
        first, *others = (rows.drop_duplicates("item")[role].dropna() for rows in runs.values())
        if first.empty or first.nunique() < 0.9 * len(first):
            continue
        if all(other.isin(first.unique()).sum() > min(len(first), len(other)) / 2 for other in others):
            return role
    return None


def numbered_by_text(runs: RowsByRun, column: str) -> RowsByRun:
    """The runs with one number for each text, in place of the rows' numbers. In the first run they are the same."""
    items = pd.concat({name: rows.drop_duplicates("item")[["item", column]] for name, rows in runs.items()})
    texts = items[column].astype(object).fillna("").astype(str).to_numpy()
    occurrence = items.groupby([items.index.get_level_values(0), texts]).cumcount().to_numpy()
    keys = pd.DataFrame({"text": texts, "occurrence": occurrence})
    items["number"] = (combinations(keys, ["text", "occurrence"]) + 1).astype(str)
    numbers = {name: items.loc[name].set_index("item")["number"].to_dict() for name in runs}
    return {name: rows.assign(item=by_value(rows["item"], numbers[name].get, TEXT)) for name, rows in runs.items()}


def named_by_input(runs: RowsByRun, column: str) -> RowsByRun:
    """The runs with a name for each input in this column. A row without one goes by its id."""
    return {
        name: rows.assign(**{column: by_value(rows["input"], name_for, TEXT).fillna(rows["item"].astype(TEXT))})
        for name, rows in runs.items()
    }


def _words(text: object) -> set[str]:
    return set(re.findall(r"\w+", str(text)))


def _likeness(first: set[str], second: set[str]) -> float:
    return len(first & second) / max(len(first | second), 1)
