"""The next step, as something to paste."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from llm_judge_lsm.analysis.steps import VIEW, Step
from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.core.words import paragraphs, wrap

Spell = Callable[[Step], str]  # a step as a command, or as Python


def in_python(step: Step, handle: str = "result", gold: str | None = None) -> str:
    again = f"{handle} = lsm.{'fit' if handle == 'result' else handle}"
    if step.criterion and handle == "overview":
        handle = f"overview[{step.criterion!r}]"
    rival = 'prompt={"new": "..."}' + ', model="..."' * step.lacks_model
    rival += f", criterion={step.criterion!r}" * bool(step.criterion)
    claim = "{}={:g}".format(*step.claim) if step.claim else ""
    drawn = str(step.labels) + ', design="by-verdict"' * step.by_verdict
    return {
        "label": f'lsm.label({handle}, "gold.csv")  # in Jupyter; then fit with gold="gold.csv"',
        "sample": f'sheet = {handle}.sample({drawn})  # fill in "gold", and fit with gold=sheet',
        "fill": f"{again}(..., gold=sheet)",
        "use_gold": f"{again}(..., gold=None)",
        "design": f'{again}(..., gold_design="by-label")',
        "view": f"lsm.dashboard({handle}{f', gold={gold!r}' if gold else ''})",
        "rival": f'more = lsm.collect(..., {rival}, repeats=1, rivals_only=True, out="more.jsonl")',
        "gate": f"lsm.gate({handle}, {claim}).require()",
        "report": f'lsm.report({handle}, out="report.html")',
        "export": f"{handle}.labels",
    }[step.action]


def step_text(step: Step, spell: Spell, fits: Iterable[Fit]) -> str:
    """A command is never wrapped, so that it can be pasted into any shell."""
    ways = f"  {spell(step)}"
    if step.action == "sample":
        ways = f"  {spell(replace(step, action='label'))}\nOr fill in a spreadsheet:\n{ways}"
    shown = any(fit.tally.labelled for fit in fits) and step.action in ("sample", "gate", "export")
    return paragraphs(f"{VIEW.sentence}\n  {spell(VIEW)}" * shown, f"{wrap(f'Next: {step.sentence}')}\n{ways}")
