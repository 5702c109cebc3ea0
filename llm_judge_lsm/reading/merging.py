"""Several runs' counts as one: judges side by side on common items, or systems' outputs one after another."""

import json
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from llm_judge_lsm.answers import Score, common_scale
from llm_judge_lsm.core.answer import AnswerKind
from llm_judge_lsm.core.cells import as_name
from llm_judge_lsm.core.findings import Finding
from llm_judge_lsm.core.headings import Heading
from llm_judge_lsm.core.schema import ABOUT_GOLD, POSITION, SETTINGS, SETUP, STANDS_IN, SYSTEMS
from llm_judge_lsm.core.setups import joint_setup, setups_in
from llm_judge_lsm.core.structure import closing_reply
from llm_judge_lsm.core.tally import Tally
from llm_judge_lsm.core.texts import text_columns
from llm_judge_lsm.core.words import listing, quote
from llm_judge_lsm.errors import InputError

from .shapes.identity import judges_from_settings
from .shapes.overlap import SHARED_ITEMS, Overlap, answered_conversations, text_column
from .shapes.settings import Moves, constants, judges_settings, logged_model, moves_for

Tallies = Mapping[str, Tally]


def side_by_side(runs: Tallies) -> Tally:
    """Every run's judges on the common items. If a judge's name stands in several runs, all get their run's name."""
    runs = on_one_scale(runs)
    shared = _common([ids(tally) for tally in runs.values()])
    if shared.empty:
        raise InputError(f"The runs {listing(runs)} have no item in common. Their ids must be spelt alike.")
    parts = {run: tally.take(ids(tally).get_indexer(shared)) for run, tally in runs.items()}
    gold = pd.DataFrame({run: part.items["gold"].to_numpy() for run, part in parts.items()}, shared)
    conflicts = gold.min(axis=1) < gold.max(axis=1)
    if conflicts.any():
        raise InputError(f"Conflicting gold for item {quote(conflicts.idxmax())} in {listing(runs)}. Keep one label.")

    names_clash = pd.concat([part.judges for part in parts.values()]).index.duplicated().any()
    judges, reasons = [], []
    for run, part in parts.items():
        names = {judge: _judge_of_run(judge, run) if names_clash else judge for judge in part.judges.index}
        judges.append(part.judges.rename(index=names).assign(run=run))
        if part.reasons is not None:
            reasons.append(
                part.reasons.assign(item=part.reasons["item"].astype(str), judge=part.reasons["judge"].map(names))
            )
    items = reduce(pd.DataFrame.combine_first, [part.items.set_axis(shared) for part in parts.values()])
    return Tally(
        **_joined_cells([part.cells for part in parts.values()], axis=1),
        items=items.loc[shared].drop(columns="run", errors="ignore").rename_axis("item"),
        judges=pd.concat(judges),
        kind=_joint_kind(runs),
        reasons=pd.concat(reasons) if reasons else None,
    )


def on_common_cases(runs: Tallies) -> Tallies:
    shared = _common([cases(tally).unique() for tally in runs.values()])
    if shared.empty:
        raise InputError(f'The runs {listing(runs)} have no item or case in common. Pair them in a "case" column.')
    return {run: tally.take(np.flatnonzero(cases(tally).isin(shared))) for run, tally in runs.items()}


def pooled(runs: Tallies) -> Tally:
    """One run of all their outputs, on the cases that the last has, and under its system's name."""
    last = list(runs.values())[-1]
    pool = one_after_another(
        {name: run.take(np.flatnonzero(cases(run).isin(cases(last)))) for name, run in runs.items()}
    )
    system = {} if last.systems else last.items.filter(["system"]).iloc[0].to_dict()
    return replace(pool, items=pool.items.drop(columns="run").assign(**system))


def one_after_another(runs: Tallies) -> Tally:
    """The outputs of all, with a "run" column. A judge's name means one judge in every run."""
    runs = on_one_scale(runs)
    by_judge = pd.concat([tally.judges for tally in runs.values()]).groupby(level=0, sort=False)
    judges = by_judge.first().assign(**by_judge[["verdicts", "missing"]].sum())
    setups = [setups_in(tally.judges, tally.items) for tally in runs.values()]
    judges[SETUP] = [json.dumps(joint_setup(run.get(name, {}) for run in setups)) for name in judges.index]
    items, cells, reasons = [], [], []
    for run, part in runs.items():
        items.append(part.items.assign(case=cases(part), run=run).set_axis(f"{run}: " + ids(part)))
        cells.append(_cells_for(part, judges.index))
        if part.reasons is not None:
            reasons.append(part.reasons.assign(item=f"{run}: " + part.reasons["item"].astype(str)))
    return Tally(
        **_joined_cells(cells, axis=0),
        items=pd.concat(items).rename_axis("item"),
        judges=judges,
        kind=_joint_kind(runs),
        reasons=pd.concat(reasons) if reasons else None,
    )


def absent_from(run: Tally, other: Tally) -> pd.DataFrame:
    """The other's items whose case the run lacks. If its systems are among the other's, each must have its own."""
    ours, theirs = cases(run), cases(other)
    systems, their_systems = (tally.items.reindex(columns=["system"])["system"].astype(str) for tally in (run, other))
    wanted = other.items.assign(case=theirs).set_axis(ids(other))
    is_absent = ~theirs.isin(ours)
    if is_absent.all():
        return wanted.iloc[:0]
    if (
        their_systems.nunique() > 1
        and (must_be := their_systems.isin(systems) | systems.isin(their_systems).all()).any()
    ):
        is_absent = must_be.to_numpy() & ~(theirs + their_systems.to_numpy()).isin(ours + systems.to_numpy())
    else:
        wanted = wanted.assign(**{name: value for name, value in constants(run.items).items() if name in SYSTEMS})
    return wanted[is_absent & ~ids(other).isin(ids(run))]


def absent_beside(run: Tally, system: str) -> pd.DataFrame:
    """For each of the run's other systems that shares cases with this one, this one's items whose case it lacks."""
    case, systems = cases(run), run.items["system"].astype(str).to_numpy()
    theirs = run.items.assign(case=case)[systems == system]
    parts = [theirs.iloc[:0]]
    for name in sorted(set(systems) - {system}):
        if (is_there := theirs["case"].isin(case[systems == name])).any():
            absent = theirs[~is_there].drop_duplicates("case")
            parts.append(absent.assign(system=name).set_axis(f"{name}: " + pd.Index(absent["case"]).astype(str)))
    return pd.concat(parts)


def with_unjudged(run: Tally, absent: pd.DataFrame) -> Tally:
    """The run with these further items, which get no text, gold or verdict."""
    absent = absent.drop(columns=[*ABOUT_GOLD, POSITION, *text_columns(absent)], errors="ignore")
    absent = absent.assign(**{name: value for name, value in constants(run.items).items() if name == "run"})
    absent = absent.filter([*run.items.columns, "case"]).dropna(axis="columns", how="all").assign(**{STANDS_IN: True})
    items = pd.concat(
        [run.items.assign(case=cases(run)).set_axis(ids(run)), absent.loc[:, ~absent.columns.duplicated()]]
    )
    cells: dict[str, Any] = {
        name: np.concatenate([array, np.zeros((len(absent), *array.shape[1:]), array.dtype)])
        for name, array in run.cells.items()
    }
    reasons = None if run.reasons is None else run.reasons.assign(item=run.reasons["item"].astype(str))
    return replace(run, **cells, items=items.rename_axis("item"), reasons=reasons)


def judged_the_same_outputs(runs: Tallies) -> bool:
    """Whether the runs share items that their text or gold does not show to be different outputs."""
    shared = _common([ids(tally) for tally in runs.values()])
    for role in ("output", "gold"):
        witnesses = (_witness(run.items.set_axis(ids(run)), role, shared) for run in runs.values())
        values = [of_run for of_run in witnesses if of_run is not None]
        if len(values) < 2:
            continue
        first, *others = (of_run.map(as_name, na_action="ignore").reindex(shared) for of_run in values)
        if any((first.notna() & other.notna() & (first != other)).any() for other in others):
            return False
    return len(shared) > 0


def _witness(items: pd.DataFrame, role: str, shared: pd.Index) -> pd.Series | None:
    """The shared items' outputs or gold. A column of a few words, under a name such as "answer", may be the judge's."""
    if role in items:
        return items[role][shared]
    if role != "output":
        return None
    if column := answered_conversations(items):
        return items[column][shared[:: 1 + len(shared) // SHARED_ITEMS]].map(closing_reply)
    column = text_column(items, role)
    return items[column][shared] if column and items[column].nunique() > len(items) / 2 else None


def with_settings_placed(runs: Tallies, fixed: Collection[str]) -> tuple[Tallies, list[Finding]]:
    """The runs with their systems and judges named as they would be in one table. The `fixed` roles stay."""
    fixed = {*fixed, *judges_settings(name for tally in runs.values() for name in tally.items.columns)}
    named = _with_the_judges_models(runs)
    if named is not runs:
        runs, fixed = named, {*fixed, "model"}
    about = {name: constants(tally.items) | constants(tally.judges) for name, tally in runs.items()}
    if not all(map(_is_named_by_settings, runs.values())) or any(tally.systems for tally in runs.values()):
        return runs, []
    overlap = Overlap({name: tally.items.assign(item=ids(tally)) for name, tally in runs.items()}, within=[])
    moves = moves_for(about, overlap, fixed)
    if not moves:
        return runs, []
    return {name: _moved(tally, about[name], moves) for name, tally in runs.items()}, moves.findings


def _with_the_judges_models(runs: Tallies) -> Tallies:
    """Runs of one model each, where a column such as "judge_model" was kept with the items or named the judge."""
    judges = pd.concat([tally.judges for tally in runs.values()])
    if "model" not in judges and all(map(_is_named_by_settings, runs.values())):
        logged = {name: logged_model(tally.items) for name, tally in runs.items()}
        if None in logged.values() or len(set(logged.values())) == 1:
            return runs
        return {name: _with_judges(tally, tally.judges.assign(model=logged[name])) for name, tally in runs.items()}

    if "model" in judges:
        go_by_models = list(judges.index) == list(judges["model"])
    else:  # as in the results of earlier releases
        go_by_models = len(judges) == len(runs) and judges.index.nunique() > 1
    if not go_by_models:
        return runs
    with_models = {name: tally.judges.assign(model=tally.judges.index) for name, tally in runs.items()}
    if judges_from_settings(pd.concat(with_models.values())).nunique() > judges.index.nunique():
        return {name: _with_judges(tally, with_models[name]) for name, tally in runs.items()}
    if all(Heading(name).model == name for name in judges.index):
        return {name: replace(tally, judges=with_models[name]) for name, tally in runs.items()}
    return runs


def _is_named_by_settings(tally: Tally) -> bool:
    return list(tally.judges.index) == list(judges_from_settings(tally.judges))


def _moved(tally: Tally, about: Mapping[str, Any], moves: Moves) -> Tally:
    items, judges = tally.items, tally.judges
    if moves.system_is_the_judges_model:
        items, judges = items.drop(columns="system"), judges.assign(model=str(about["system"]))
    if moves.to_system:
        items, judges = items.assign(system=moves.system_of(about)), judges.drop(columns=moves.to_system)
    return _with_judges(replace(tally, items=items), judges)


def _with_judges(tally: Tally, judges: pd.DataFrame) -> Tally:
    """The tally with other settings for its judges, and with the names that those give them."""
    names = dict(zip(judges.index, judges_from_settings(judges), strict=True))
    settings = [name for name in SETTINGS if name in judges]
    judges = judges[[*settings, *judges.columns.drop(settings)]].rename(index=names)
    reasons = None if tally.reasons is None else tally.reasons.assign(judge=tally.reasons["judge"].map(names))
    return replace(tally, judges=judges, reasons=reasons)


def ids(tally: Tally) -> pd.Index:
    return tally.items.index.astype(str)


def cases(tally: Tally) -> pd.Index:
    """Each item's case, or its id where it names none."""
    named = tally.items.reindex(columns=["case"])["case"].to_numpy(object)
    return pd.Index(np.where(pd.isna(named), ids(tally), named))


def widened(tally: Tally, wide: AnswerKind) -> Tally:
    """The tally on a scale that has further classes, for which it has no verdicts."""
    if tally.kind == wide:
        return tally
    new_code = {code: wide.classes.index(name) for code, name in enumerate(tally.kind.classes)}
    counts = np.zeros((*tally.n.shape, len(wide.classes)), tally.counts.dtype)
    counts[..., list(new_code.values())] = tally.counts
    items = tally.items.assign(gold=tally.items["gold"].map(new_code))
    reasons = None if tally.reasons is None else tally.reasons.assign(verdict=tally.reasons["verdict"].map(new_code))
    return Tally(counts=counts, items=items, judges=tally.judges, kind=wide, reasons=reasons)


def _common(indexes: list[pd.Index]) -> pd.Index:
    return reduce(lambda a, b: a.intersection(b, sort=False), indexes)


def _judge_of_run(judge: str, run: str) -> str:
    """A judge that has only the default name goes by its run's alone."""
    return run if judge == "judge" else f"{run}: {judge}"


def _cells_for(tally: Tally, judges: pd.Index) -> dict[str, np.ndarray]:
    """The tally's cells with a column for each of these judges, which is zero for one that it lacks."""
    columns = tally.judges.index.get_indexer(judges)  # -1 takes the zeros that are added last
    return {name: np.insert(array, array.shape[1], 0, axis=1)[:, columns] for name, array in tally.cells.items()}


def _joined_cells(parts: list[dict[str, np.ndarray]], axis: int) -> dict[str, Any]:
    """A run that records no order of its pairs swapped none. Scores are kept only if every run has them."""
    if any("swapped" in part for part in parts):
        parts = [{"swapped": np.zeros_like(part["counts"])} | part for part in parts]
    names = set.intersection(*map(set, parts))
    return {name: np.ascontiguousarray(np.concatenate([part[name] for part in parts], axis=axis)) for name in names}


def _joint_kind(runs: Tallies) -> AnswerKind:
    """The first run's kind, which keeps scores only if every run has them."""
    kind = next(iter(runs.values())).kind
    if isinstance(kind, Score):
        return replace(kind, kept=all(tally.kind.keeps_scores for tally in runs.values()))
    return kind


def on_one_scale(runs: Tallies) -> Tallies:
    """The runs with the same classes. One that never used some value of a scale gets it, with no verdicts."""
    if wide := common_scale([tally.kind for tally in runs.values()]):
        return {name: widened(tally, wide) for name, tally in runs.items()}
    (first_name, first), *others = runs.items()
    for name, other in others:
        if not first.kind.agrees_with(other.kind):
            raise InputError(
                f"{quote(first_name)} has the verdicts {listing(first.kind.classes)}, but {quote(name)} has "
                f"{listing(other.kind.classes)}. Read both with the same `positive=`, `threshold=` or `classes=`."
            )
    return runs
