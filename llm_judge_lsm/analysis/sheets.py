"""The two sheets on which a person adds gold: a sample, and the most doubtful items."""

import math
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
import pandas as pd

from llm_judge_lsm.core.fit import Evidence, Fit
from llm_judge_lsm.core.headings import GRADE, JUDGE, JUDGING, PERSON, REASON, Heading
from llm_judge_lsm.core.options import Options
from llm_judge_lsm.core.require import require_between, require_whole
from llm_judge_lsm.core.schema import BY_RATER, BY_VERDICT, OVERALL, RANDOM, REVIEW, SYSTEMS, TEXTS, by_verdict_marks
from llm_judge_lsm.core.tally import Tally

from .rates import label_table

FIRST = "first"  # the raters of a sheet
SECOND = "second"
RARE = 0.25  # the share of a verdict below which a sample by verdict helps
RAREST = 0.01  # a rarer verdict is drawn as often as this one, so that a short sheet has it
SAMPLE = 2000  # items that show whether a column gives the verdict away
ENOUGH_ITEMS = 20  # for a column's values to show it
OF_A_CALL = frozenset(
    ("confidence", "conf", "prob", "probability", "logprob", "logprobs", "p", "certainty", "issues", "failure")
)


# Which items


def sample_sheet(evidence: Evidence, n: int, seed: int, by_verdict: bool, second_rater: float = 0) -> pd.DataFrame:
    """A sample of n items. The share `second_rater` of them, from the top, get a further row for a second person."""
    require_between("second_rater", second_rater, 0, 1)
    sheet = _sheet(evidence, sampling_order(evidence.tally, seed, by_verdict), n)
    if not second_rater:
        return sheet
    labelled_twice = sheet.head(math.ceil(round(second_rater * len(sheet), 6)))
    return pd.concat([sheet.assign(rater=FIRST), labelled_twice.assign(rater=SECOND)], ignore_index=True)


def review_sheet(fit: Fit, n: int, without: Collection[Any] = ()) -> pd.DataFrame:
    """The n items whose labels are most in doubt, of those that have no gold and are not among `without`."""
    fit.require_corrected("doubt to review")
    most_doubtful_first = np.argsort(fit.estimates.p.max(axis=1), kind="stable")
    is_wanted = (fit.tally.known < 0) & ~fit.tally.items.index.isin(without)
    rows = most_doubtful_first[is_wanted[most_doubtful_first]]
    sheet = _sheet(fit, pd.Series(REVIEW, rows), n)
    return sheet.assign(p=label_table(fit)["p"][sheet["item"]].to_numpy())


def interleaved(sheets: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """The sheets of several criteria as one, row by row, so that a person reads each item once."""
    joined = pd.concat(sheets).sort_index(kind="stable").reset_index(drop=True)
    last = joined.columns.intersection(["criterion", "gold", "gold_source", "rater", "p"])
    return joined[[*joined.columns.drop(last), *last]]


def sampling_order(tally: Tally, seed: int, by_verdict: bool) -> pd.Series:
    """The gold_source for each row that has no gold from a sample, indexed by row, in the order of labelling.

    The order stays the same as rows get gold. However many are labelled from the top, they are a sample of the same
    kind. By verdict, each verdict gets rows by the square root of its share: an even split would widen the rate's
    interval.
    """
    require_whole("seed", seed, 0)
    rng = np.random.default_rng([seed, len(tally.items)])
    rows = rng.permutation(len(tally.items))
    sources = pd.Series(RANDOM, rows)
    if by_verdict:
        stratum = tally.stratum[rows]
        share = (np.bincount(stratum) / len(stratum))[stratum]
        pair_in_stratum = sources.groupby(stratum).cumcount().to_numpy() // 2
        turn = (pair_in_stratum + rng.random(len(share))) / np.sqrt(share.clip(RAREST))
        sources = pd.Series(by_verdict_marks(share, rng), rows).iloc[turn.argsort()]
    return sources[tally.anchors[sources.index] < 0]


def by_verdict_helps(evidence: Evidence, options: Options) -> bool:
    """Whether to sample by verdict: as the gold's design says, or else where one of two verdicts is rare.

    Not with several criteria, as each would need other items, and a person more reading.
    """
    if options.gold_design is not None:
        return options.gold_design == BY_VERDICT
    tally = evidence.tally
    if options.method not in ("auto", "robust") or not tally.kind.binary:
        return False
    if len(evidence.reading.criteria) > 1 or tally.systems:
        return False
    positive = float(tally.stratum.mean())
    return 0 < min(positive, 1 - positive) < RARE


def _sheet(evidence: Evidence, sources: pd.Series, n: int) -> pd.DataFrame:
    """The first n of the rows that index `sources`, with what describes them, and an empty column for gold."""
    require_whole("n", n, 1)
    sheet = evidence.tally.items.iloc[sources.index[:n]][for_a_labeller(evidence.tally)]
    if (criterion := evidence.reading.one_of_several) is not None:
        sheet = sheet.assign(criterion=criterion)
    return sheet.assign(gold=None, gold_source=sources.to_numpy()[:n]).reset_index()


# Which columns


def for_a_labeller(tally: Tally) -> list[str]:
    """The columns about an item, without any that would give away what a judge or another person said."""
    hidden = {"gold", "gold_source", BY_RATER, "difficulty", "rater", OVERALL}
    if tally.kind.paired:
        hidden.add("order")
    columns = [name for name in tally.items.columns if name not in hidden]
    always_shown = {*TEXTS, *SYSTEMS, "case", "run"}
    if _count_outputs(columns) > 1:  # then "output" may be the judge's
        always_shown.remove("output")
    return [name for name in columns if name in always_shown or not _gives_away(name, tally)]


def _gives_away(name: str, tally: Tally) -> bool:
    """Whether a column shows a verdict: by its name, by its text, or because the verdict can be read off it."""
    heading = Heading(name)
    if heading.has(JUDGE, REASON, PERSON, OF_A_CALL) or (heading.has(GRADE) and not heading.names("reference")):
        return True
    if heading.is_gold:
        return False
    sample = slice(None, None, 1 + len(tally.items) // SAMPLE)
    values = tally.items[name].iloc[sample].reset_index(drop=True)
    is_the_output = heading.names("output") and _count_outputs(tally.items.columns) == 1
    is_the_items_text = is_the_output or heading.names("input", "reference", "contexts", "rubric")
    if not is_the_items_text and _reads_like_a_judge(values):
        return True
    return _predicts_the_verdict(values, pd.Series(tally.commonest[sample]))


def _count_outputs(columns: Iterable[str]) -> int:
    return sum(Heading(name).names("output") for name in columns)


def _reads_like_a_judge(values: pd.Series) -> bool:
    texts = values.dropna()
    return sum(bool(JUDGING.search(str(text))) for text in texts) > len(texts) / 2


def _predicts_the_verdict(values: pd.Series, verdicts: pd.Series) -> bool:
    if verdicts.nunique() < 2:
        return False
    are_enough = len(values) >= ENOUGH_ITEMS
    is_partly_filled = 0 < values.count() < len(values)
    if are_enough and is_partly_filled and abs(values.notna().corr(verdicts > 0)) > 0.8:
        return True  # it is filled in for one verdict only
    if values.nunique() < 2:
        return False
    if pd.api.types.is_numeric_dtype(values):
        ranges = values.astype(float).groupby(verdicts).agg(["min", "max"]).sort_values("min")
        gaps_between_verdicts = np.diff(ranges.to_numpy().ravel())[1::2]
        return are_enough and bool((gaps_between_verdicts > 0).all())
    by_value = verdicts.groupby(values.astype(str).fillna(""))
    return by_value.ngroups <= len(values) / 5 and by_value.nunique().max() == 1
