"""The text of each judge's prompt, wherever a log has it."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import pandas as pd

from llm_judge_lsm.core.asking import in_a_cell
from llm_judge_lsm.core.columns import combinations, first_rows
from llm_judge_lsm.core.quotes import SHORTEST_PROMPT, Exposure
from llm_judge_lsm.core.schema import CALL, CARRIED
from llm_judge_lsm.core.setups import setting_columns

OF_A_PROMPT = ("prompt", "template", "instructions", "rubric")


def exposures_in_calls(rows: pd.DataFrame) -> dict[str, Exposure]:
    """From what a harness's reader says that each model was sent."""
    if CALL not in rows.columns:
        return {}
    about = rows.reindex(columns=["model", "prompt", "criterion", "output", CALL]).to_numpy(object)
    sent = defaultdict[tuple[str, ...], dict[str, str]](dict)  # by output
    for model, prompt, criterion, output, call in about:
        if isinstance(call, dict) and call.get("messages"):
            by_output = sent[str(model), str(prompt), str(criterion)]
            if len(by_output) < 2:
                by_output[str(output)] = " ".join(str(message.get("content")) for message in call["messages"])
    found = defaultdict[str, Exposure](Exposure)
    for (model, *_), by_output in sent.items():
        if len(by_output) == 2:
            found[model] += Exposure([list(by_output.values())])
    return dict(found)


def joint_exposures(runs: Iterable[Mapping[str, Exposure]]) -> dict[str, Exposure]:
    """Judges of one name may have had different prompts. Each then answers for all of them."""
    distinct = {(name, exposure.cell): exposure for run in runs for name, exposure in run.items()}
    joint = defaultdict[str, Exposure](Exposure)
    for (name, _), exposure in distinct.items():
        joint[name] += exposure
    return dict(joint)


def exposures_by_judge(
    rows: pd.DataFrame, judges: pd.DataFrame, called: Mapping[str, str], logged: Mapping[str, Exposure]
) -> list[str | None]:
    """`logged` goes by the name of a judge or of its model."""
    models = judges.reindex(columns=["model"])["model"]
    found = {name: logged.get(name) or logged.get(model) or Exposure() for name, model in models.items()}
    settings = setting_columns(list(rows.columns), called)
    for column in [name for name in rows.columns if settings.get(name, name) in OF_A_PROMPT]:
        texts = rows[["judge", column]].iloc[first_rows(combinations(rows, ["judge", column]))].dropna()
        for judge, cells in texts.groupby("judge", observed=True)[column]:
            versions = [str(cell) for cell in cells.iloc[[0, -1]].unique()]  # one that varies holds its own item's text
            if min(map(len, versions)) >= SHORTEST_PROMPT:
                found[str(judge)] += Exposure([versions])
    for name, cell in judges.reindex(columns=[CARRIED])[CARRIED].dropna().items():
        _, seen = in_a_cell(cell)
        found[name] += Exposure(tuned_on=seen)
    return [exposure.cell for exposure in found.values()]
