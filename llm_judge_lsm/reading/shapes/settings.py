"""Whose is the model, prompt or temperature in which runs differ: the judge's, or that of the system under test?

One run cannot show that. Several do, as judges are given the same outputs, and systems write different ones.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from llm_judge_lsm.core.columns import TEXT
from llm_judge_lsm.core.findings import Finding, note
from llm_judge_lsm.core.headings import JUDGE, Heading
from llm_judge_lsm.core.schema import SETTINGS, STANDARD, judge_name
from llm_judge_lsm.core.words import listing, option

from .identity import judges_from_settings
from .overlap import FEW, FEWEST_LABELS, Overlap, RowsByRun


@dataclass(frozen=True)
class Moves:
    """What each run, read by itself, put on the wrong side."""

    system_is_the_judges_model: bool = False
    to_system: list[str] = field(default_factory=list)  # settings

    def __bool__(self) -> bool:
        return self.system_is_the_judges_model or bool(self.to_system)

    @property
    def findings(self) -> list[Finding]:
        texts = []
        if self.system_is_the_judges_model:
            texts.append("The runs hold the same outputs, so their models were read as the judges.")
        if self.to_system:
            remedy = option("columns", dict.fromkeys(self.to_system, "NAME"))
            texts.append(
                f"The runs' outputs change with their {listing(self.to_system)}, so that was read as the system under "
                f"test. If it is the judge's, say {remedy}."
            )
        return [note("read_as", text) for text in texts]

    def system_of(self, about: Mapping[str, Any]) -> str:
        """The name of the system, for a run with these settings."""
        earlier = None if self.system_is_the_judges_model else about.get("system")
        settings = judge_name({name: about[name] for name in self.to_system})
        return settings if earlier is None else f"{earlier} / {settings}"


def moves_for(runs: Mapping[str, Mapping[str, Any]], overlap: Overlap, fixed: Collection[str]) -> Moves:
    """`runs` has what is constant in each, by column. The `fixed` roles are known to be rightly placed."""
    same, other = alike_in_outputs(overlap)

    def differ_in(name: str) -> np.ndarray:
        """Runs x runs. False throughout unless each run has one value."""
        if not all(name in about for about in runs.values()):
            return np.zeros_like(same)
        values = np.array([str(about[name]) for about in runs.values()])
        return np.asarray(values[:, None] != values)

    each_has_a_rival = (same & differ_in("system")).any(axis=1).all()
    has_a_model = any("model" in about for about in runs.values())
    to_judge = bool(each_has_a_rival) and not overlap.outputs.empty and not has_a_model and "system" not in fixed
    names_its_systems = "system" in fixed or (differ_in("system").any() and not to_judge)
    to_system = [
        name
        for name in SETTINGS
        if name not in fixed and (other & differ_in(name)).any() and not (same & differ_in(name)).any()
    ]
    return Moves(to_judge, [] if names_its_systems else to_system)


def alike_in_outputs(overlap: Overlap) -> tuple[np.ndarray, np.ndarray]:
    """Runs x runs: whether two are shown to hold the same outputs, and other ones. Without text, gold shows it."""
    has_text = not overlap.outputs.empty
    values = overlap.outputs if has_text else overlap.gold
    codes = pd.factorize(values.to_numpy(object).ravel())[0].reshape(values.shape).T
    filled = codes >= 0
    shared = filled.astype(int) @ filled.T
    unlike = np.array([((codes != of_run) & filled & (of_run >= 0)).sum(axis=1) for of_run in codes])
    is_prose = has_text and codes.max() > len(values) / 2  # short answers may well be nearly all the same
    same = (shared >= (1 if has_text else FEWEST_LABELS)) & (unlike <= FEW * shared * is_prose)
    return same, unlike > FEW * shared


def fixed_roles(told: Iterable[str], logged: bool) -> set[str]:
    """The roles that are not to be moved: those that the user gave, and the judges that a harness logged."""
    return {*told, "judge", *SETTINGS} if logged else set(told)


def judges_settings(columns: Iterable[str]) -> set[str]:
    """The settings that a column such as "judge_model" shows to be the judge's, whatever the outputs."""
    headings = [Heading(name) for name in columns if name not in STANDARD]
    return {name for name in SETTINGS for heading in headings if heading.has(JUDGE) and name in heading.words}


def constants(rows: pd.DataFrame) -> dict[str, Any]:
    """The system and the settings of which all rows have one value."""
    values = {name: rows[name].dropna().unique() for name in ("system", *SETTINGS) if name in rows}
    return {name: distinct[0] for name, distinct in values.items() if len(distinct) == 1}


def logged_model(rows: pd.DataFrame) -> str | None:
    """The one value of a column such as "judge_model", which was given no role as it tells no rows apart."""
    for name in rows.columns:
        if Heading(name).names("judge") and judges_settings([name]) == {"model"} and rows[name].nunique() == 1:
            return str(rows[name].dropna().iloc[0])
    return None


def with_settings_placed(runs: RowsByRun, fixed: Collection[str]) -> tuple[RowsByRun, list[Finding]]:
    """The runs with their systems and judges named as they would be in one table."""
    fixed = {*fixed, *judges_settings(name for rows in runs.values() for name in rows.columns)}
    if "judge" not in fixed and (named := _named_for_their_models(runs)):
        runs, fixed = named, {*fixed, "model"}
    about = {name: constants(rows) for name, rows in runs.items()}
    first, *others = about.values()
    if all(other == first for other in others) or not all(map(_is_named_by_settings, runs.values())):
        return runs, []
    overlap = Overlap(runs, within=["criterion"])
    has_several_systems = any("system" in rows and "system" not in about[name] for name, rows in runs.items())
    if has_several_systems or overlap.asks_other_questions:
        return runs, []
    moves = moves_for(about, overlap, fixed)
    if not moves:
        return runs, []
    return {name: _moved(rows, about[name], moves) for name, rows in runs.items()}, moves.findings


def _named_for_their_models(runs: RowsByRun) -> RowsByRun | None:
    """The runs with their judges named by all their settings, where a "judge_model" left different ones one name."""
    models = {name: None if "model" in rows else logged_model(rows) for name, rows in runs.items()}
    if all(models.values()) and len(set(models.values())) > 1 and all(map(_is_named_by_settings, runs.values())):
        runs = {name: rows.assign(model=pd.Series(models[name], rows.index, TEXT)) for name, rows in runs.items()}
    else:
        judges = pd.concat([rows.drop_duplicates("judge").filter(["judge", *SETTINGS]) for rows in runs.values()])
        go_by_models = "model" in judges and list(judges["judge"]) == list(judges["model"])
        if not go_by_models or judges_from_settings(judges).nunique() == judges["judge"].nunique():
            return None
    return {name: rows.assign(judge=judges_from_settings(rows)) for name, rows in runs.items()}


def _is_named_by_settings(rows: pd.DataFrame) -> bool:
    """Whether its judges have no names but those that their settings give them."""
    judges = rows.drop_duplicates("judge")
    return list(judges["judge"]) == list(judges_from_settings(judges))


def _moved(rows: pd.DataFrame, about: Mapping[str, Any], moves: Moves) -> pd.DataFrame:
    if moves.system_is_the_judges_model:
        rows = rows.drop(columns="system").assign(model=pd.Series(str(about["system"]), rows.index, TEXT))
    if moves.to_system:
        rows = rows.drop(columns=moves.to_system).assign(system=pd.Series(moves.system_of(about), rows.index, TEXT))
    return rows.assign(judge=judges_from_settings(rows))
