"""Why one item has several rows: judges, criteria, systems or repeats."""

import numpy as np

from llm_judge_lsm.core.findings import note, warning
from llm_judge_lsm.core.headings import CRITERION, JUDGE, SIDES, SYSTEM, Heading
from llm_judge_lsm.core.schema import SETTINGS
from llm_judge_lsm.core.words import listing, quote
from llm_judge_lsm.reading.files.records import KEY

from .column import Column, Kind, as_scores
from .layout import Layout, columns_option
from .profile import SOMETIMES

STRANGERS = 0.15  # judges of the same outputs correlate more than this
OF_ANY_ITEM = ("version", "method", "strategy", "condition", "approach")  # a system's only where an item has several


def place_prompt(layout: Layout) -> None:
    """A prompt that is another for each item is the question, and not the judge's."""
    if "prompt" in layout.told or not layout.of("prompt") or (layout.settled and "judge" in layout.named):
        return
    table, (name,), items = layout.table, layout.of("prompt"), layout.of("item")
    column = table[name]
    if items:
        per_item = not (table.differs(items[0], [name]) > 0.5 or table.differs(name, items) > 0.5)
    else:
        per_item = column.is_varied or len(column.values) > 8
    many = len(column.values) > 20 and column.kind is Kind.TEXT and not column.holds_names
    if many or (per_item and len(column.values) > 2):
        del layout.roles["prompt"]
        has_a_question = not layout.settled and any(own.names("input") and own is not column for own in layout.free)
        if layout.lacks("input") and not has_a_question:
            layout.roles["input"] = [name]


def place_system_prompt(layout: Layout) -> None:
    """A "system" of whole sentences, under which an item stays the same, is what the judge was told."""
    for name in layout.of("system") * ("system" not in layout.told):
        wordy = min(len(value.split()) for value in layout.table[name].values or [""]) > 3
        if wordy and layout.tells_rows_apart(name) and not layout.makes_other_outputs(name):
            layout.roles["system"] = []


def find_named_axes(layout: Layout) -> None:
    """A column such as "grader" or "metric" gets its role. In a settled table, only if an item's rows differ in it."""
    for role in ("judge", "criterion", "system", "model", "prompt", "repeat"):
        if (
            role in layout.told
            or layout.roles.get(role) == []
            or (role in SETTINGS and layout.settled and "judge" in layout.named)
        ):
            continue
        found = [own for own in layout.free if _is_named_for(own, role)]
        varied = [own.name for own in found if layout.tells_rows_apart(own.name)]
        if role == "system" and layout.settled:
            varied = [name for name in varied if _is_plainly_a_system(layout, name)]
        if role == "system" and varied:
            for name in varied:
                layout.move(name, "judge" if _is_a_judges_version(layout, name) else "system")
        elif layout.lacks(role):
            guessable = not layout.settled and role not in ("prompt", "repeat")
            for name in (varied or [own.name for own in found if guessable and own.keys[1] not in OF_ANY_ITEM])[:1]:
                layout.move(name, role)
    sides = {side: [own.name for own in layout.free if own.names(side)][:1] for side in SIDES}
    if all(sides.values()) and layout.lacks("system_a"):
        layout.roles |= sides


def _is_plainly_a_system(layout: Layout, name: str) -> bool:
    """Otherwise it may be a fact about each call, such as the provider that served it."""
    if layout.makes_other_outputs(name):
        return True
    alike = any(layout.table.differs(own, layout.of("item", "criterion")) == 0 for own in layout.witnesses)
    vague = layout.table[name].keys[1] in (*OF_ANY_ITEM, "provider", "config", "experiment")
    return not (alike or vague) and layout.table.repeated([*layout.keys(), name]) < 0.1


def _is_a_judges_version(layout: Layout, name: str) -> bool:
    """Systems do not all write the same outputs."""
    column, truth = layout.table[name], layout.of("item", "criterion", "system")
    witnesses = layout.witnesses if column.keys[1] in OF_ANY_ITEM or column.holds_models else layout.of("output")
    differences = [share for own in witnesses if not np.isnan(share := layout.table.differs(own, truth))]
    return "judge" not in layout.told and not layout.settled and bool(differences) and max(differences) == 0


def _is_named_for(column: Column, role: str) -> bool:
    """The keys of an object of scores are criteria, unless they are models."""
    if column.names("criterion") or (column.name.endswith(f".{KEY}") and not column.names("judge")):
        return role == ("model" if column.holds_models else "criterion") and column.holds_names
    return column.names(role) and (column.holds_numbering if role == "repeat" else column.holds_names)


def place_settings(layout: Layout) -> None:
    """A model, prompt or temperature is the judge's, unless it is that of the system under test."""
    for role in SETTINGS * (layout.roles.get("system") != []):
        for name in layout.of(role) * (role not in layout.told):
            if name in layout.of("human", "judge") or layout.table[name].has(JUDGE):
                continue
            doubtful = role == "model" or (role == "prompt" and not layout.settled)
            if layout.makes_other_outputs(name) or (doubtful and _is_the_system(layout, layout.table[name], role)):
                if "system" not in layout.named and not any(map(layout.tells_rows_apart, layout.of("system"))):
                    layout.roles.pop("system", None)  # a weaker guess
                layout.move(name, "system")
    if layout.of("judge") and not layout.settled:
        layout.roles["judge"] += [name for name in layout.of(*SETTINGS) if layout.tells_rows_apart(name)]


def _is_the_system(layout: Layout, column: Column, role: str) -> bool:
    """Where no output or gold differs with it."""
    name, several = column.name, layout.tells_rows_apart(column.name)
    truth = layout.of("item", "criterion", "system")
    if several and any(layout.table.differs(own, truth) <= SOMETIMES for own in layout.witnesses):
        return False
    if role == "model" and (shown := _model_by_its_company(layout, column, several)) is not None:
        return shown
    if not several:
        return False
    as_system = columns_option("system", *layout.of("system"), name)
    if not layout.settled:
        answers = {"they are the judge's": columns_option(role, name), "they made the outputs": as_system}
        raise layout.table.question(
            f"an item's rows differ in {quote(name)}, which holds {listing(column.values, 3)}.", answers
        )
    said = f"{quote(name)} was read as the judge. If it names the systems whose outputs were judged, say {as_system}."
    if _agreement(layout, name) < STRANGERS:
        layout.findings.append(warning("model_as_judge", f"{said} As judges of the same outputs they hardly agree."))
    else:
        layout.findings.append(note("model_as_judge", said))
    return False


def _model_by_its_company(layout: Layout, model: Column, several: bool) -> bool | None:
    """Whether the other columns make it the system, or None where they leave it open."""
    if not layout.lacks("judge"):
        the_judges_own = any(layout.table.implies(name, model.name) for name in layout.of("judge")[:1])
        return not the_judges_own and (several or not layout.settled)
    if "system" in layout.named or (layout.settled and not layout.lacks("system")):
        return False
    if layout.settled:
        return None
    if any(own.has(JUDGE) for own in layout.table.columns.values()):  # the judge's columns say so, and this does not
        return True
    return None if several else len(model.values) > 1 or bool(layout.of("output"))


def _agreement(layout: Layout, judge: str) -> float:
    """The mean correlation of their verdicts."""
    if not layout.of("verdict"):
        return np.nan
    item, verdict = layout.of("item")[0], layout.of("verdict")[0]
    rows = layout.table.groups([item, judge, verdict])
    keys = [rows[name].astype(str).to_numpy() for name in (item, judge)]
    means = as_scores(rows[verdict]).groupby(keys).mean().unstack().iloc[:, :20]
    pairs = means.corr(min_periods=20).to_numpy()[np.triu_indices(means.shape[1], 1)]
    return float(np.nanmean(pairs)) if np.isfinite(pairs).any() else np.nan


def explain_the_rest(layout: Layout) -> None:
    """Rows that are still alike are repeats, unless some other column tells them apart."""
    table, keys = layout.table, layout.keys() + layout.of("human")
    others = [own for own in layout.free if len(own.values) > 1 and own.holds_names and not own.counts]
    others = [own for own in others if not (own.names("order") and len(own.values) == 2)]  # of a pair
    if not (others and layout.of("item")) or (repeated := table.repeated(keys)) < 0.5:
        return
    column = next((own for own in others if table.repeated([*keys, own.name]) <= repeated / 10), None)
    regenerated = any(table.differs(name, keys) > 0.5 for name in layout.of("output"))
    if column is None or (regenerated and column.kind is Kind.TEXT):
        return
    if layout.makes_other_outputs(column.name):
        layout.move(column.name, "system")
    elif np.mean([Heading(value).mentions(CRITERION) for value in column.values]) > 1 / 3 and layout.lacks("criterion"):
        layout.roles["criterion"] = [column.name]
    elif any(Heading(value).has(SYSTEM) for value in column.values) and not layout.settled:
        layout.move(column.name, "system")
    else:
        _ask_what_it_is(layout, column)


def _ask_what_it_is(layout: Layout, column: Column) -> None:
    cases = {"questions asked": "criterion", "judges": "judge", "systems under test": "system"}
    answers = {f"they are {case}": columns_option(role, *layout.of(role), column.name) for case, role in cases.items()}
    answers["each has items of its own"] = columns_option("item", *layout.of("item"), column.name)
    doubt = f"an item's rows differ in {quote(column.name)}, which holds {listing(column.values, 3)}."
    if not layout.settled:
        raise layout.table.question(doubt, answers | {"they are repeats": columns_option("repeat", column.name)})
    asked = layout.table.question(f"{doubt} They were read as repeats.", answers)
    layout.findings.append(warning("unread_column", str(asked)))
