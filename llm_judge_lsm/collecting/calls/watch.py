"""Replies that are paid for and give no verdict. Where they are many, the run stops before the money is gone."""

import math
from collections import Counter, defaultdict

from llm_judge_lsm.collecting.log import Record
from llm_judge_lsm.collecting.questions.judge import Judge
from llm_judge_lsm.core.words import abridge, listing, printable, quote
from llm_judge_lsm.errors import SetupError

BEARABLE, FEWEST_ITEMS = 0.2, 5
SURELY = 3  # standard errors, so that a bearable share does not stop a long run by chance
GO_ON = "To go on regardless, say `keep_going=True`. Nothing is lost: the replies are kept."


class Watch:
    def __init__(self) -> None:
        self._items, self._wasted = Counter[str](), defaultdict[str, float](float)

    def count(self, judge: Judge, replies: list[Record]) -> None:
        """One item's replies. They fail together, so each item counts once."""
        wasted = [reply for reply in replies if reply["verdict"] is None]
        self._items[judge.name] += 1
        self._wasted[judge.name] += len(wasted) / len(replies)
        items, share = self._items[judge.name], self._wasted[judge.name] / self._items[judge.name]
        if (
            wasted
            and items >= FEWEST_ITEMS
            and share > BEARABLE + SURELY * math.sqrt(BEARABLE * (1 - BEARABLE) / items)
        ):
            raise SetupError(
                f"Stopped early: {share:.0%} of the replies of {quote(judge.name)} on {items:,} items gave no verdict. "
                f"{explained(wasted[0], judge)} {GO_ON}"
            )


def explained(record: Record, judge: Judge) -> str:
    """One such reply, and what to do about it."""
    if "reply" not in record:
        return f"{printable(record['error']).rstrip('.')}. Try another model."
    reply, more_room = record["reply"].strip(), 'Raise "max_tokens" in a judges file'
    if record.get("cut_short") and (not reply or (reply.startswith("<think") and "</think" not in reply)):
        tokens = f"{record['reasoning_tokens']:,.0f} tokens" if record.get("reasoning_tokens") else "tokens"
        remedy = f'{more_room}, or lower "reasoning_effort".'
        return f"The model spent all its {tokens} on thinking, and never answered. {remedy}"
    shown = f'One was "{abridge(printable(reply), 300)}".' if reply else "One was empty."
    if record.get("cut_short"):
        return f"{shown} It was cut off. {more_room}, or ask for the verdict first."
    others = "" if judge.called else ' For other verdicts, give their "classes".'
    return (
        f"{shown} Have the prompt ask for {listing(judge.classes, last='or')}, in a last line such as "
        f'"Verdict: {judge.classes[-1]}".{others}'
    )
