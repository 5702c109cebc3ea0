"""The next step, as something to paste."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from llm_judge_lsm.analysis.steps import VIEW, Step
from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.core.words import paragraphs, wrap

Spell = Callable[[Step], str]  # writes a step as a command, or as Python


def step_text(step: Step, spell: Spell, fits: Iterable[Fit]) -> str:
    """A command is never wrapped, so that it can be pasted into any shell."""
    lines = [wrap(f"Next: {step.sentence}")]
    if step.action == "sample":
        lines += [f"  {spell(replace(step, action='label'))}", "Or fill in a spreadsheet:"]
    lines.append(f"  {spell(step)}")
    text = "\n".join(lines)
    if step.action in ("sample", "save", "export") and any(fit.tally.labelled for fit in fits):
        return paragraphs(f"{VIEW.sentence}\n  {spell(VIEW)}", text)
    return text


def in_python(step: Step, handle: str = "result", gold: str | None = None) -> str:
    """`handle` is the user's variable, "result" or "overview", and `gold` the file of labels that it does not hold."""
    refit = f"{handle} = lsm.{'fit' if handle == 'result' else handle}"
    if step.criterion and handle == "overview":
        handle = f"overview[{step.criterion!r}]"
    match step.action:
        case "label":
            return f'lsm.label({handle}, "gold.csv")  # in Jupyter; then fit with gold="gold.csv"'
        case "sample":
            design = ', design="by-verdict"' if step.by_verdict else ""
            return f'sheet = {handle}.sample({step.labels}{design})  # fill in "gold", and add it to gold=[...]'
        case "fill":
            return f"{refit}(..., gold=sheet)"
        case "use_gold":
            return f"{refit}(..., gold=None)"
        case "design":
            return f'{refit}(..., gold_design="by-label")'
        case "view":
            return f"lsm.dashboard({handle}, gold={gold!r})" if gold else f"lsm.dashboard({handle})"
        case "rival":
            return f'more = lsm.collect(..., {_rival_options(step)}, repeats=1, rivals_only=True, out="more.jsonl")'
        case "improve":
            model = ', judge_model="..."' if step.lacks_model else ""
            return f"lsm.improve(..., gold=...{model}, dry_run=True)"
        case "save":
            return f'{handle}.save("calibration.lsm", text=False)'
        case "report":
            return f'lsm.report({handle}, out="report.html")'
        case "export":
            return f"{handle}.labels"
    raise ValueError(f"There is no step {step.action!r}.")


def _rival_options(step: Step) -> str:
    options = ['prompt={"new": "..."}']
    if step.lacks_model:
        options.append('model="..."')
    if step.criterion:
        options.append(f"criterion={step.criterion!r}")
    return ", ".join(options)
