"""Which of two outputs a reply prefers. "A" is also an article, and a sentence may name the loser last, so only a few
plain forms count."""

import re

from llm_judge_lsm.core.coding import MIRRORED

LABEL = "(?:final[ _])?(?:verdict|winner|preference|choice|decision|judge?ment|result|answer)"
SIDE = r"(?:(?:response|answer|output|assistant|option|model)[ _]|(?:it(?: i|')s )?a (?=tie|draw))?(a|b|tie|draw)"
WINS = r"(?: is (?:the )?better(?: one)?(?: than (?:\w+ )?[ab])?| wins)?"
CLOSED = (  # forms that show their own end
    rf"""["']{LABEL}["']\s*:\s*["']{SIDE}["']""",
    r"\[\[(a|b|c|tie)(?:>+[ab])?\]\]",
)
OPEN = (
    rf"""\b{LABEL}(?:\s*[:=]|\s+is:?)[\s"'\[]*{SIDE}["'\]]*{WINS}(?:[.!\n]|$)""",
    rf"""(?:^|[.!\n])[\s"'(\[]*(?:(?:so|overall|therefore),? )?{SIDE}["')\]]*{WINS}[.!]?$""",
    rf"^{SIDE}{WINS}[.!]?\n(?![\s\S]*\b(?:but|however|actually|wait)\b|[\s\S]*\n\W*(?:\w+ )?[ab]\W*\n)",
)


def preference_in(text: str, cut_short: bool) -> str | None:
    """Of a reply in lower case."""
    text = re.sub(r"\[\[(?:a=b|b=a)\]\]", "[[tie]]", text)
    for form in CLOSED if cut_short else CLOSED + OPEN:
        if found := re.findall(form, text):
            return found[-1] if found[-1] in MIRRORED else "tie"
    return None


def by_system(verdict: str | None, order: str | None) -> str | None:
    """A reply names the place in which an output was shown."""
    return MIRRORED.get(verdict, verdict) if verdict and order == "ba" else verdict
