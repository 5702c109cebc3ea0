"""Gold that comes apart from the verdicts."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from llm_judge_lsm.basics.cells import as_name, as_number, header_key, is_blank
from llm_judge_lsm.basics.columns import TEXT, by_value
from llm_judge_lsm.basics.words import count, listing
from llm_judge_lsm.core.findings import Finding, warning
from llm_judge_lsm.core.options import ReadOptions
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.sources.files.paths import listed
from llm_judge_lsm.sources.files.places import ORIGIN, place
from llm_judge_lsm.sources.roles.criteria import criteria_of, full_name
from llm_judge_lsm.sources.roles.headers import read_rows, require_items


def given_gold(
    options: ReadOptions, table: pd.DataFrame, criteria: Sequence[str]
) -> tuple[pd.DataFrame | None, list[Finding]]:
    """The rows of `gold=` that are meant for this table's outputs and criteria. Its source holds `criteria`."""
    if (source := options.gold) is None or isinstance(source, bool):
        return None, []
    if isinstance(source, Mapping | pd.Series):
        source = pd.DataFrame({"item": list(source.keys()), "gold": [label for _, label in source.items()]})
    parts, findings = [], list[Finding]()
    for part in listed(source):
        if isinstance(part, str) and not Path(part).exists() and header_key(part) in map(header_key, table.columns):
            raise InputError(f'`gold=` takes a table or a file. For a column, use `columns={{"gold": "{part}"}}`.')
        rows, warnings = read_rows(part, options.columns or {}, options.encoding, "the gold table")
        rows, strangers = _for_these_criteria(gold_rows(rows), table, criteria, options.in_turn)
        parts += [rows] if len(rows) else []
        findings += [*(warning("source", text) for text in warnings), *strangers]
    if not parts:
        return None, findings
    given, stale = _for_these_outputs(pd.concat(parts), table)
    return given, findings + stale


def gold_rows(table: pd.DataFrame) -> pd.DataFrame:
    """A gold table under the standard names. The labels may go by another, if there is no doubt which."""
    require_items(table)
    if "gold" not in table:
        others = [name for name in table.columns if name not in ("item", "criterion", "gold_source", ORIGIN)]
        named = [name for name in others if header_key(name) in ("label", "truth", "human")] or others
        if len(named) != 1:
            raise InputError(
                f'{table[ORIGIN].iloc[0]}: there is no "gold" column among {listing(["item", *others])}. '
                'Name it with `columns={"gold": "NAME"}`.'
            )
        table = table.rename(columns={named[0]: "gold"})
    names = {name: by_value(table[name], as_name, TEXT) for name in ("item", "criterion") if name in table}
    return table.assign(**names)


def as_compared(outputs: pd.Series) -> pd.Series:
    """Outputs without what a trip through a spreadsheet may change."""
    return by_value(
        outputs,
        lambda text: "".join(str(as_number(text) or as_name(text) or "").split()).casefold()[:2000] or None,
        object,
    )


def _for_these_criteria(
    given: pd.DataFrame, table: pd.DataFrame, criteria: Sequence[str], in_turn: bool
) -> tuple[pd.DataFrame, list[Finding]]:
    ours = criteria_of(table)
    named = given.reindex(columns=["criterion"])["criterion"].astype(object)
    labelled = _labelled(given)
    if in_turn and (nameless := labelled & named.isna()).any():
        raise InputError(
            f"{place(given, nameless)}: the label names no criterion, and each of the {len(criteria)} has its own "
            'truth. Say which one the labels are for with `criterion=`, or in a "criterion" column.'
        )
    if not ours or (len(ours) > 1 and "criterion" not in given):
        return given, []
    spelt = {name: full_name(name, criteria) for name in named.dropna().unique()}
    named = named.map(spelt).where(named.notna(), ours[0] if len(ours) == 1 else None)
    strangers = labelled & ~named.isin([*criteria, *ours])
    said = (
        f"{place(given, strangers)}: {count(strangers.sum(), 'gold label')} went unused, for lack of a criterion that "
        f"the verdicts have. Those are {listing(criteria or ours)}."
    )
    kept = given.assign(criterion=named.astype(TEXT))[named.isin(ours).to_numpy()]
    return kept, [warning("gold_unused", said)] if strangers.any() else []


def _for_these_outputs(given: pd.DataFrame, table: pd.DataFrame) -> tuple[pd.DataFrame, list[Finding]]:
    """Gold without the labels that were given for another output under the same id."""
    if "output" not in given or "output" not in table:
        return given, []
    judged = table[table["output"].notna()].drop_duplicates("item")
    ours = given["item"].map(as_compared(judged["output"]).set_axis(judged["item"].astype(str)))
    theirs, labelled = as_compared(given["output"]), _labelled(given)
    stale = labelled & ours.notna() & theirs.notna() & (ours != theirs)
    if not stale.any():
        return given, []
    problem = f"{place(given, stale)}: {count(stale.sum(), 'gold label')} came with another output than was judged"
    if stale.sum() == labelled.sum():
        raise InputError(f"{problem}. Label this run's own outputs.")
    return given[~stale.to_numpy()], [warning("gold_unused", f"{problem}, and went unused.")]


def _labelled(given: pd.DataFrame) -> pd.Series:
    return given["gold"].notna() & ~given["gold"].map(is_blank).astype(bool)
