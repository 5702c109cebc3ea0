"""The next step, as something to paste."""

from collections.abc import Callable

from llm_judge_lsm.analysis.steps import Step
from llm_judge_lsm.basics.terminal import wrap

Spell = Callable[[Step], str]  # a step as a command, or as Python


def in_python(step: Step, handle: str = "result") -> str:
    again = f"{handle} = lsm.{'fit' if handle == 'result' else handle}"
    claim = "{}={:g}".format(*step.claim) if step.claim else ""
    drawn = str(step.labels) + ', design="by-verdict"' * step.by_verdict
    return {
        "label": f'sheet = {handle}.sample({drawn})  # fill in "gold", and fit with gold=sheet',
        "fill": f"{again}(..., gold=sheet)",
        "use_gold": f"{again}(..., gold=None)",
        "design": f'{again}(..., gold_design="by-label")',
        "gate": f"lsm.gate({handle}, {claim}).require()",
        "report": f'lsm.report({handle}, out="report.html")',
        "export": f"{handle}.labels",
    }[step.action]


def step_text(step: Step, spell: Spell) -> str:
    """The command is never wrapped, so that it can be pasted into any shell."""
    return f"{wrap(f'Next: {step.sentence}')}\n  {spell(step)}"
