"""The judges' prompts: their texts, short names in place of long ones, and what changed from one to the next."""

import re
from collections.abc import Iterator
from dataclasses import replace
from difflib import SequenceMatcher
from typing import NamedTuple

import pandas as pd

from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.core.quotes import SHORTEST_PROMPT, Exposure
from llm_judge_lsm.core.schema import EXPOSURE, judge_name
from llm_judge_lsm.core.tally import Tally

ENDS_IN_A_DIGEST = re.compile(r"\.\.\. #[0-9a-f]{6,}$")
WORDS_AND_SPACES = re.compile(r"\s+|\w+|.")
MOST_COMPARED = 4000  # words and spaces in a changed passage, beyond which it is marked as a whole
KEPT, REMOVED, ADDED = "kept", "removed", "added"


class Passage(NamedTuple):
    text: str
    fate: str  # KEPT, REMOVED or ADDED


def with_short_names(fit: Fit) -> Fit:
    """A copy in which prompts that go by their start and a digest have their run's name, or a number."""
    tally = fit.tally
    short = _short_names(tally)
    if not short:
        return fit
    names = {}
    for judge, prompt in tally.judges["prompt"].items():
        names[judge] = judge.replace(_in_a_name(prompt), short[prompt]) if prompt in short else judge
    if len(set(names.values())) < len(names):
        return fit
    judges = tally.judges.assign(prompt=tally.judges["prompt"].astype(object).replace(short)).rename(index=names)
    reasons = None if tally.reasons is None else tally.reasons.assign(judge=tally.reasons["judge"].map(names))
    return replace(fit, tally=replace(tally, judges=judges, reasons=reasons), original=fit.as_fitted)


def prompt_texts(fit: Fit) -> dict[int, str]:
    """Each different text that is known, in the order given, by the position of the first judge that has it."""
    tally = fit.as_fitted.tally
    about = tally.judges.reindex(columns=["prompt", EXPOSURE]).to_numpy(object)
    first_judge: dict[str, int] = {}
    for judge in tally.judges_as_given:
        if text := _text_of(*about[judge]):
            first_judge.setdefault(text, judge)
    return {judge: text for text, judge in first_judge.items()}


def difference(before: str, after: str) -> list[Passage]:
    """Both texts as one: line by line, and word by word within the lines that changed."""
    passages = []
    for old, new in _aligned(before.splitlines(keepends=True), after.splitlines(keepends=True)):
        words = WORDS_AND_SPACES.findall(old), WORDS_AND_SPACES.findall(new)
        is_worth_it = old != new and max(map(len, words)) <= MOST_COMPARED
        for removed, added in _aligned(*words) if is_worth_it else [(old, new)]:
            passages += (
                [Passage(added, KEPT)] if removed == added else [Passage(removed, REMOVED), Passage(added, ADDED)]
            )
    return [passage for passage in passages if passage.text]


def _aligned(before: list[str], after: list[str]) -> Iterator[tuple[str, str]]:
    """The stretches of the two that correspond. A shared space alone does not end one."""
    for _, start, end, new_start, new_end in SequenceMatcher(str.isspace, before, after, False).get_opcodes():
        yield "".join(before[start:end]), "".join(after[new_start:new_end])


def _short_names(tally: Tally) -> dict[str, str]:
    """By prompt. Runs lend their names where each has a prompt of its own."""
    about = tally.judges.iloc[tally.judges_as_given].reindex(columns=["prompt", "run"]).dropna(subset="prompt")
    about = about.drop_duplicates()
    prompts = list(about["prompt"].unique())
    if len(prompts) < 2:
        return {}
    go_by_runs = about["run"].nunique() == len(about) == len(prompts)
    names = about["run"] if go_by_runs else [f"prompt {number}" for number in range(1, len(prompts) + 1)]
    return {
        prompt: name for prompt, name in zip(prompts, names, strict=True) if ENDS_IN_A_DIGEST.search(_in_a_name(prompt))
    }


def _in_a_name(prompt: str) -> str:
    return judge_name({"prompt": prompt})


def _text_of(prompt: object, exposure: object) -> str:
    """The judge's templates; or else its "prompt", unless that is only a name."""
    if templates := [versions[0] for versions in Exposure.of_cell(exposure).prompts if len(versions) == 1]:
        return "\n\n".join(dict.fromkeys(templates))
    text = "" if pd.isna(prompt) else str(prompt)
    is_a_text = len(text) >= SHORTEST_PROMPT or "\n" in text
    return text if is_a_text and not ENDS_IN_A_DIGEST.search(text) else ""
