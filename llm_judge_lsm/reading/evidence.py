"""The last step of reading: the counts for one fit."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from llm_judge_lsm.answers.parsing import UncountedError
from llm_judge_lsm.answers.siblings import among_ratings, is_0_or_1, is_rated
from llm_judge_lsm.answers.unsettled import unsettled
from llm_judge_lsm.answers.usual import UsualReading, usual_reading
from llm_judge_lsm.core.cells import is_failure
from llm_judge_lsm.core.columns import ORIGIN, by_value, in_one_spelling
from llm_judge_lsm.core.findings import note, notes_in, warning
from llm_judge_lsm.core.fit import Evidence, Reading, Unanswered
from llm_judge_lsm.core.options import SCORE, Options
from llm_judge_lsm.core.schema import ABOUT_GOLD, EXPOSURE, POSITION, SETUP, STANDS_FOR
from llm_judge_lsm.core.words import listing, option
from llm_judge_lsm.errors import InputError

from .counting import checked_weights, places_as_given, setups_by_judge, tally_of
from .exposure import exposures_by_judge
from .files.frames import ROW_COUNT, summed_in_engine
from .files.headers import filled, find_column
from .gather import gather
from .gold.criterion import topic_of_verdicts
from .interpret import as_far_as_settled, unsettled_in
from .roles.column import as_scores
from .shapes.criteria import full_name, on_criteria, one_question
from .table import Table

LEAST_LABELLED = 0.8  # the share of a calibration's rows that have gold, at the least
UNLIKE = 2.5  # standard errors between two mean verdicts, beyond which they are not samples of the same items


def gather_for_fit(source: Any, options: Options) -> Table:
    """The verdict table. Another engine's frame is counted in that engine, unless the order of its rows matters."""
    if options.method != "one_verdict" and options.scale != SCORE:
        source = summed_in_engine(source, options.columns, options.about_items)
    return gather(source, options)


def evidence_in(gathered: Table, options: Options) -> Evidence:
    return evidence_in_each({"": gathered}, options)[""]


def evidence_in_each(
    runs: Mapping[str, Table], options: Options, later_gold: Mapping[str, Any] | None = None
) -> dict[str, Evidence]:
    """Runs are read alike: one that happens to use only two of the ratings is on the scale of the others.

    later_gold: by run, the gold that will be added once they are counted.
    """
    tables = _beside_other_criteria(runs, options) or {
        name: as_far_as_settled(run, options) for name, run in runs.items()
    }
    without_kind = [table for table in tables.values() if table.kind is None]
    beside_ratings = bool(without_kind) and any(len(run.criteria) > 1 and is_rated(run.rows) for run in runs.values())
    usual = usual_reading(unsettled_in(without_kind, options, beside_ratings)) if without_kind else None
    if later_gold and without_kind and is_rated(without_kind[0].rows):
        usual = _as_scores_against(later_gold, runs, options) or usual
    if usual:
        on_a_scale = not usual.settings.keys().isdisjoint(("scale", "threshold"))
        for name, run in runs.items():
            if tables[name].kind is None or (on_a_scale and is_0_or_1(on_criteria(run.rows, options.criteria))):
                tables[name] = _read_as(usual, run, options)
    return {name: _evidence(table, options) for name, table in tables.items()}


def _as_scores_against(gold: Mapping[str, Any], runs: Mapping[str, Table], options: Options) -> UsualReading | None:
    """The reading as scores, if a run would get it with its gold beside it."""
    for name in [name for name in runs if gold.get(name) is not None]:
        with suppress(InputError):  # it may be another run's gold; any other fault is raised when it is added
            table = as_far_as_settled(runs[name], replace(options, gold=gold[name]))
            usual = None if table.kind else usual_reading(unsettled_in([table], options, beside_ratings=False))
            if usual and usual.settings.get("scale") == SCORE:
                return usual
    return None


def _beside_other_criteria(runs: Mapping[str, Table], options: Options) -> dict[str, Table] | None:
    """The runs, where their verdicts on this criterion are 0 and 1, and the other criteria cast doubt on that."""
    if options.criterion is None or any(run.kind or not run.criteria for run in runs.values()):
        return None
    if any(getattr(options, name) is not None for name in ("positive", "threshold", "scale", "classes")):
        return None
    criterion = full_name(options.criterion, [name for run in runs.values() for name in run.criteria])
    usual = among_ratings([run.rows for run in runs.values()], criterion, options)
    if usual is None:
        return None
    try:
        return {name: _read_as(usual, run, options) for name, run in runs.items()}
    except InputError:  # gold of yes and no, which settles it
        return None


def _read_as(usual: UsualReading, gathered: Table, options: Options) -> Table:
    table = as_far_as_settled(gathered, usual.over(options))
    return replace(table, findings=(*table.findings, *usual.findings))


def _evidence(table: Table, options: Options) -> Evidence:
    rows, criterion = one_question(table.rows, options.same_question)
    if rows["verdict"].isna().all():
        hints = notes_in(finding for finding in table.findings if finding.code != "read_as")
        hints = hints or ["Check the verdict column, and why the judge's calls failed."]
        raise UncountedError(" ".join(["Every verdict is missing.", *hints]))
    if table.kind is None:
        raise unsettled(rows)
    findings = table.findings
    if STANDS_FOR in rows:
        rows = rows.assign(**{STANDS_FOR: checked_weights(rows)})
        findings += (note("weighted", "Each item counts by its weight."),)
    rows = rows.drop(columns=ORIGIN)
    if options.method == "one_verdict":
        rows = _first_verdicts(rows, options.seed if table.unordered else None)
    columns = [find_column(rows, name, "a covariate or the treatment") for name in options.about_items]
    everyone = tally_of(rows, table.kind, columns)
    everyone.judges[SETUP] = setups_by_judge(rows, table.called, table.prompts)
    if (np.diff(places := places_as_given(rows, everyone.judges.index, list(table.prompts))) < 0).any():
        everyone.judges[POSITION] = places
    if any(exposures := exposures_by_judge(rows, everyone.judges, table.called, table.exposures)):
        everyone.judges[EXPOSURE] = exposures
    silent = everyone.judges[everyone.judges["verdicts"] == 0]
    topic = None if table.criteria else topic_of_verdicts(table.topics)
    reading = Reading(criterion, findings, table.criteria, int(silent["missing"].sum()), topic, table.called)
    if silent.empty:
        return Evidence(everyone, reading)
    left_out = warning("judge_left_out", f"Left out, as all their calls failed: {listing(silent.index)}.")
    return Evidence(everyone.of_judges(np.flatnonzero(everyone.judges["verdicts"])), reading).saying(left_out)


def unanswered(tables: Iterable[Table], options: Options, reason: UncountedError) -> Unanswered:
    """What is shown for a criterion whose verdicts cannot be counted."""
    rows = pd.concat([table.rows[table.rows["criterion"] == options.criterion] for table in tables if table.criteria])
    calls = rows.reindex(columns=[ROW_COUNT])[ROW_COUNT].fillna(1).to_numpy()
    words = in_one_spelling(rows["verdict"], options.missing)
    missing = by_value(words, lambda word: None if is_failure(word) else word, object).isna().to_numpy()
    return Unanswered(
        f"{reason} `criterion=` fits one criterion by itself.", int(calls.sum()), int(calls[missing].sum())
    )


def _first_verdicts(table: pd.DataFrame, seed: int | None) -> pd.DataFrame:
    """Each judge's first verdict on each item. With a seed, for counts that have no order, a random one."""
    if seed is not None:
        table = table.iloc[np.random.default_rng(seed).permutation(len(table))]
    elif "repeat" in table:
        table = table.sort_values("repeat", kind="stable")
    answered_first = table.iloc[np.argsort(table["verdict"].isna().to_numpy(), kind="stable")]
    return answered_first.drop_duplicates(["item", "judge"]).drop(columns="stop_after", errors="ignore")


def calibration_and_rest(table: Table) -> tuple[Table, Table] | None:
    """The labelled runs and the others, if the first serve only to measure the judges and are no sample of the rest."""
    rows = table.rows
    if "run" not in rows or not ("gold" in rows or table.labels is not None):
        return None
    shares = _labelled_share_by_run(table)
    labelled_runs = shares.index[shares >= LEAST_LABELLED]
    if not 0 < len(labelled_runs) < len(shares) or shares.drop(labelled_runs).any():
        return None
    in_calibration = rows["run"].isin(labelled_runs).to_numpy()
    calibration = rows[in_calibration]
    rest = rows[~in_calibration].drop(columns=list(ABOUT_GOLD), errors="ignore")
    if not set(rest["judge"].unique()) <= set(calibration["judge"].unique()):
        return None
    if rest["item"].isin(calibration["item"]).any() or not _means_differ(calibration, rest):
        return None
    text = (
        f"{listing(labelled_runs, 3)} has labels, and gave the judge's error rates; the rate is that of "
        f"{listing(shares.index.drop(labelled_runs), 3)}. If it is a random sample of the same items, pool them with "
        f"{option('gold_design', 'random')}."
    )
    findings = (*table.findings, note("calibration", text))
    return replace(table, rows=calibration), replace(table, rows=rest, labels=None, findings=findings)


def _labelled_share_by_run(table: Table) -> pd.Series:
    rows = table.rows
    labelled = filled(rows["gold"]) if "gold" in rows else np.zeros(len(rows), bool)
    if table.labels is not None:
        labelled = labelled | rows["item"].isin(table.labels["item"]).to_numpy()
    return pd.Series(labelled).groupby(rows["run"].array, observed=True).mean()


def _means_differ(*runs: pd.DataFrame) -> bool:
    first, second = (as_scores(rows["verdict"]).groupby(rows["item"].to_numpy()).mean().dropna() for rows in runs)
    if min(len(first), len(second)) < 2:
        return False
    return bool(abs(first.mean() - second.mean()) > UNLIKE * np.hypot(first.sem(), second.sem()))
