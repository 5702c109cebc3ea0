"""The sheets on which a person adds gold: a sample, the most doubtful items, and those where two things differ."""

import math
from collections.abc import Collection, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from llm_judge_lsm.core.fit import Evidence, Fit
from llm_judge_lsm.core.lots import LOTS, Draw, log_digest, lots_of, turns
from llm_judge_lsm.core.matched import Matched
from llm_judge_lsm.core.options import Options
from llm_judge_lsm.core.require import require_between, require_whole
from llm_judge_lsm.core.schema import (
    BY_VERDICT,
    DIFFER,
    DRAW,
    PASSED_OVER,
    RANDOM,
    REVIEW,
    SEEN,
    STANDS_FOR,
    TIE,
    by_verdict_mark,
)
from llm_judge_lsm.core.structure import for_a_spreadsheet
from llm_judge_lsm.core.tally import Tally
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.models.change import drawing_order
from llm_judge_lsm.models.coverage import coverage_of
from llm_judge_lsm.models.unseen import chance_of_differing

from .blinding import for_a_labeller, texts_to_show
from .change import Difference
from .contest import Contest
from .rates import label_table

FIRST = "first"  # the raters of a sheet
SECOND = "second"
RARE = 0.25  # the share of a verdict below which a sample by verdict helps
RAREST = 0.01  # a rarer verdict is drawn as often as this one, so that a short sheet has it


class Output(NamedTuple):
    side: int  # 0 for before, and 1 for after
    row: int


def sample_sheet(
    evidence: Evidence, n: int, seed: int, by_verdict: bool, second_rater: float = 0, gold_design: str | None = None
) -> pd.DataFrame:
    """A sample of n items. The share `second_rater` of them, from the top, get a further row for a second person."""
    require_between("second_rater", second_rater, 0, 1)
    require_whole("n", n, 1)
    order = SamplingOrder(evidence.tally, seed, by_verdict, gold_design)
    sheet = _sheet(evidence, pd.DataFrame(map(order.cells, order.rows[:n]), order.rows[:n], ["gold_source", DRAW]))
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
    require_whole("n", n, 1)
    sheet = _sheet(fit, pd.DataFrame({"gold_source": REVIEW}, rows[:n]))
    return sheet.assign(p=label_table(fit)["p"][sheet["item"]].to_numpy())


def differing_sheet(fit: Fit, n: int, seed: int) -> pd.DataFrame:
    """Unlabelled items on which the best two judges differ, each as likely as that is. A fit knows their weights."""
    require_whole("n", n, 1)
    tally = fit.tally
    if len(tally.judges) < 2 or not tally.labelled:
        raise InputError("Labels where judges differ need two judges, and a random sample first. Label 30 items.")
    best = tally.judges.index.get_indexer(Contest(fit).ranking.index[:2])
    chance = chance_of_differing(tally, *best) * tally.weight
    rows = np.flatnonzero((chance > 0) & (tally.known < 0))
    in_turn = turns(lots_of(tally.fingerprints[rows], -2 - seed), chance[rows]).argsort(kind="stable")
    return _sheet(fit, pd.DataFrame({"gold_source": DIFFER}, rows[in_turn[:n]]))


def outputs_to_label(matched: Matched) -> Iterator[list[Output]]:
    """Both outputs of each changed case, in the order of drawing. Which of the two comes first is left to its lot."""
    for match in drawing_order(matched).tolist():
        outputs = [Output(0, int(matched.old[match])), Output(1, int(matched.new[match]))]
        yield outputs[::-1] if matched.lots[match] % 2 else outputs


def change_sheet(difference: Difference, n: int) -> pd.DataFrame:
    """At most n rows, which make whole cases. They do not show the version, unless nothing else tells the two apart."""
    require_whole("n", n, 1)
    matched = difference.matched
    runs = matched.before, matched.after
    rows: dict[Output, dict[str, Any]] = {}
    for outputs in outputs_to_label(matched):
        wanted = [output for output in outputs if runs[output.side].known[output.row] < 0 and output not in rows]
        if len(rows) + len(wanted) > n:
            break
        rows |= {output: cells_of(difference, output) for output in wanted}
    columns = dict.fromkeys(["item", *(name for cells in rows.values() for name in cells if name != TIE)])
    sheet = for_a_spreadsheet(pd.DataFrame(rows.values(), columns=list(columns)))
    return sheet.assign(gold=None, gold_source=REVIEW, **{TIE: [cells[TIE] for cells in rows.values()]})


def cells_of(difference: Difference, output: Output) -> dict[str, Any]:
    """What a sheet of two versions holds of an output, but for its label."""
    matched = difference.matched
    tally = (matched.before, matched.after)[output.side]
    criterion = difference.runs[output.side].reading.asks_about
    texts = tally.items.iloc[output.row][texts_to_show(tally, criterion)].dropna()
    cells = {"item": str(tally.items.index[output.row]), **texts}
    if not matched.knows_outputs:
        cells["run"] = difference.names[output.side]
    if criterion is not None:
        cells["criterion"] = criterion
    return cells | {TIE: tally.ties[output.row]}


def interleaved(sheets: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """The sheets of several criteria as one, row by row, so that a person reads each item once."""
    joined = pd.concat(sheets).sort_index(kind="stable").reset_index(drop=True)
    last = joined.columns.intersection(["criterion", "gold", "gold_source", DRAW, TIE, "rater", "p"])
    return joined[[*joined.columns.drop(last), *last]]


class SamplingOrder:
    """The items that have no gold from a sample, in the order of labelling.

    First come those that would make the earlier sheets whole, being new, changed or skipped. However many are labelled
    from the top, they are a sample of the same kind. By verdict, each verdict gets rows by the square root of its
    share: an even split would widen the rate's interval.
    """

    def __init__(self, tally: Tally, seed: int, by_verdict: bool, gold_design: str | None) -> None:
        require_whole("seed", seed, 0)
        self._tally, self._seed, self._by_verdict = tally, int(seed), by_verdict
        self._log = log_digest(tally.fingerprints)
        self._weights = None if tally.weights is None else tally.items[STANDS_FOR].to_numpy(float)
        self._shares = np.bincount(tally.stratum, tally.weight) / tally.weight.sum()
        lots = lots_of(tally.fingerprints, self._seed)
        rows = turns(lots, tally.weight).argsort(kind="stable")
        if by_verdict:
            stratum = pd.Series(tally.stratum[rows])
            pair_in_stratum = stratum.groupby(stratum).cumcount().to_numpy() // 2
            luck = lots_of(tally.fingerprints, -1 - self._seed)[rows] / LOTS
            turn = pd.Series((pair_in_stratum + luck) / np.sqrt(self._shares[stratum].clip(RAREST)))
            rows = rows[turn.groupby(stratum).transform(np.sort).to_numpy().argsort()]  # each verdict's by their lots
        coverage = coverage_of(tally, gold_design)
        self._gaps = {int(row): its_seed for its_seed, gaps in coverage.gaps.items() for row in gaps}
        was_passed_over = tally.items.reindex(columns=[DRAW])[DRAW].eq(PASSED_OVER).to_numpy()
        self._passed_over = np.flatnonzero(was_passed_over)
        first = np.r_[list(self._gaps), self._passed_over].astype(int)
        rows = pd.unique(np.r_[first, rows])
        self.rows = rows[(tally.anchors[rows] < 0) & ~tally.has_gold_from(*SEEN)[rows]]

    def cells(self, row: int) -> dict[str, str]:
        """What a sheet records of how this item was drawn."""
        if row in self._passed_over and row not in self._gaps:
            return {"gold_source": RANDOM, DRAW: ""}  # it takes its place on the old sheet, which has no marks
        seed, by_verdict = self._gaps.get(row, self._seed), self._by_verdict and row not in self._gaps
        lot = int(lots_of(self._tally.fingerprints[[row]], seed)[0])
        weight = None if self._weights is None else float(self._weights[row])
        source = by_verdict_mark(self._shares[self._tally.stratum[row]], lot) if by_verdict else RANDOM
        return {
            "gold_source": source,
            DRAW: Draw(by_verdict, seed, len(self._tally.items), self._log, lot, weight).mark,
        }


def by_verdict_helps(evidence: Evidence, options: Options) -> bool:
    """Whether to sample by verdict: as the gold's design says, or else where one of two verdicts is rare.

    Not with several criteria, as each would need other items, and a person more reading.
    """
    if options.gold_design is not None:
        return options.gold_design == BY_VERDICT
    tally = evidence.tally
    if options.method not in ("auto", "robust") or not tally.kind.binary:
        return False
    if len(evidence.reading.criteria) > 1 or tally.systems or tally.weights is not None:
        return False
    positive = float(tally.stratum.mean())
    return 0 < min(positive, 1 - positive) < RARE


def _sheet(evidence: Evidence, drawn: pd.DataFrame) -> pd.DataFrame:
    """The rows that index `drawn`, with what describes them, an empty column for gold, and how they were drawn."""
    criterion = evidence.reading.asks_about
    sheet = for_a_spreadsheet(evidence.tally.items.iloc[drawn.index][for_a_labeller(evidence.tally, criterion)])
    if criterion is not None:
        sheet = sheet.assign(criterion=criterion)
    return sheet.assign(gold=None, **{name: drawn[name].to_numpy() for name in drawn}).reset_index()
