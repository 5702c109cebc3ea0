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

FIRST, SECOND = "first", "second"  # the raters of a sheet
SAMPLE = 2000
RARE = 0.25
RAREST = 0.01  # a rarer verdict is drawn as often as this one, so that a short sheet has it
OF_A_CALL = frozenset(
    ("confidence", "conf", "prob", "probability", "logprob", "logprobs", "p", "certainty", "issues", "failure")
)


def sampling_order(tally: Tally, seed: int, by_verdict: bool) -> pd.Series:
    """Each one's gold_source, by the rows that have no gold from a sample. The order stays as they get it.

    However many are labelled from the top, they are a sample of the same kind. By verdict, each gets rows by the
    square root of its share: an even split would widen the rate's interval.
    """
    require_whole("seed", seed, 0)
    rng = np.random.default_rng([seed, len(tally.items)])
    sources = pd.Series(RANDOM, rng.permutation(len(tally.items)))
    if by_verdict:
        stratum = tally.stratum[sources.index]
        share = (np.bincount(stratum) / len(stratum))[stratum]
        pair = sources.groupby(stratum).cumcount().to_numpy() // 2
        turn = (pair + rng.random(len(share))) / np.sqrt(share.clip(RAREST))
        sources = pd.Series(by_verdict_marks(share, rng), sources.index).iloc[turn.argsort()]
    return sources[tally.anchors[sources.index] < 0]


def by_verdict_helps(found: Evidence, options: Options) -> bool:
    """Where one verdict is rare. With several criteria, each would need other items, and a person more reading."""
    if options.gold_design is not None:
        return options.gold_design == BY_VERDICT
    plain = options.method in ("auto", "robust") and len(found.reading.criteria) < 2 and not found.tally.systems
    yes = float(found.tally.stratum.mean())
    return plain and found.tally.kind.binary and 0 < min(yes, 1 - yes) < RARE


def sample_sheet(found: Evidence, n: int, seed: int, by_verdict: bool, second_rater: float = 0) -> pd.DataFrame:
    """The second person gets the first rows, which are themselves a sample."""
    require_between("second_rater", second_rater, 0, 1)
    sheet = _sheet(found, sampling_order(found.tally, seed, by_verdict), n)
    if not second_rater:
        return sheet
    again = sheet.head(math.ceil(round(second_rater * len(sheet), 6)))
    return pd.concat([sheet.assign(rater=FIRST), again.assign(rater=SECOND)], ignore_index=True)


def review_sheet(fit: Fit, n: int, without: Collection[Any] = ()) -> pd.DataFrame:
    fit.require_corrected("doubt to review")
    order = np.argsort(fit.estimates.p.max(axis=1), kind="stable")
    wanted = (fit.tally.known < 0) & ~fit.tally.items.index.isin(without)
    sheet = _sheet(fit, pd.Series(REVIEW, order[wanted[order]]), n)
    return sheet.assign(p=label_table(fit)["p"][sheet["item"]].to_numpy())


def interleaved(sheets: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """The sheets of several criteria as one, row by row, so that a person reads each item once."""
    joined = pd.concat(sheets).sort_index(kind="stable").reset_index(drop=True)
    last = joined.columns.intersection(["criterion", "gold", "gold_source", "rater", "p"])
    return joined[[*joined.columns.drop(last), *last]]


def for_a_labeller(tally: Tally) -> list[str]:
    """The columns about an item, without any that would give away what a judge or another person said."""
    hidden = ("gold", "gold_source", BY_RATER, "difficulty", "rater", OVERALL, *["order"] * tally.kind.paired)
    own = [name for name in tally.items.columns if name not in hidden]
    needed = {*TEXTS, *SYSTEMS, "case", "run"}
    if sum(Heading(name).names("output") for name in own) > 1:  # then "output" may be the judge's
        needed.remove("output")
    return [name for name in own if name in needed or not _gives_away(name, tally)]


def _gives_away(name: str, tally: Tally) -> bool:
    """By its name, by its text, or because the verdict can be read off it."""
    heading = Heading(name)
    if heading.has(JUDGE, REASON, PERSON, OF_A_CALL) or (heading.has(GRADE) and not heading.names("reference")):
        return True
    if heading.is_gold:
        return False
    rows = slice(None, None, 1 + len(tally.items) // SAMPLE)
    values, verdicts = tally.items[name].iloc[rows].reset_index(drop=True), pd.Series(tally.commonest[rows])
    only_output = heading.names("output") and sum(Heading(other).names("output") for other in tally.items) == 1
    judging = np.mean([bool(JUDGING.search(str(text))) for text in values.dropna()] or [False]) > 0.5
    if judging and not (only_output or heading.names("input", "reference", "contexts", "rubric")):
        return True
    if verdicts.nunique() < 2:
        return False
    if len(values) >= 20 and 0 < values.count() < len(values) and abs(values.notna().corr(verdicts > 0)) > 0.8:
        return True  # it is filled in for one verdict only
    if values.nunique() < 2:
        return False
    if pd.api.types.is_numeric_dtype(values):
        ends = values.astype(float).groupby(verdicts).agg(["min", "max"]).sort_values("min").to_numpy().ravel()
        return len(values) >= 20 and bool((np.diff(ends)[1::2] > 0).all())
    shown = verdicts.groupby(values.astype(str).fillna(""))
    return shown.ngroups <= len(values) / 5 and shown.nunique().max() == 1


def _sheet(found: Evidence, sources: pd.Series, n: int) -> pd.DataFrame:
    """The first n of the rows, with what describes them, and an empty column for gold."""
    require_whole("n", n, 1)
    about = found.tally.items.iloc[sources.index[:n]][for_a_labeller(found.tally)]
    if (criterion := found.reading.one_of_several) is not None:
        about = about.assign(criterion=criterion)
    return about.assign(gold=None, gold_source=sources.to_numpy()[:n]).reset_index()
