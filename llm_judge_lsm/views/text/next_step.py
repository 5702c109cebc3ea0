"""The next step, as something to paste."""

from collections.abc import Callable

from llm_judge_lsm.analysis.steps import Step
from llm_judge_lsm.basics.terminal import wrap

Spell = Callable[[Step], str]  # a step as a command, or as Python


def in_python(step: Step, handle: str = "result") -> str:
    if step.action == "label":
        return f'sheet = {handle}.sample({step.labels})  # fill in its "gold" column, and fit again with gold=sheet'
    if step.action == "fill":
        return f"{handle} = lsm.{'fit' if handle == 'result' else handle}(..., gold=sheet)"
    if step.claim:
        return f"lsm.gate({handle}, {step.claim[0]}={step.claim[1]:g}).require()"
    return f'lsm.report({handle}, out="report.html")'


def step_text(step: Step, spell: Spell) -> str:
    """The command is never wrapped, so that it can be pasted into any shell."""
    return f"{wrap(f'Next: {step.sentence}')}\n  {spell(step)}"
