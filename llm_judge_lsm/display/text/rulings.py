"""A gate's ruling, for a terminal and for a pull request."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from llm_judge_lsm.analysis.checks import PICKED
from llm_judge_lsm.analysis.claims import UNSURE, Claim, Demands, unmeasured, worst
from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.core.words import aligned, bullets, chance, paragraphs, printable, wrap

MORE_EVIDENCE = "More gold labels or more items would settle it; `judge-lsm plan` says which."
HEADER = ["Claim", "Status", "Estimate", "Chance"]


@dataclass(frozen=True)
class Ruling:
    claims: Mapping[str, list[Claim]]  # by criterion
    advice: str
    scope: str
    warnings: list[str]

    @property
    def status(self) -> str:
        return worst([claim.status for claims in self.claims.values() for claim in claims])

    def text(self) -> str:
        title = f"Gate: {self.status}"
        if len(self.claims) == 1:
            outcome = bullets(title, [claim_sentence(claim) for claims in self.claims.values() for claim in claims])
        else:
            outcome = paragraphs(title, *self._tables())
        return paragraphs(outcome, wrap(self.advice), wrap(self.scope), bullets("Warnings", self.warnings))

    def markdown(self) -> str:
        several = len(self.claims) > 1
        rows = [[name] * several + [own.text, *_cells(own)] for name, claims in self.claims.items() for own in claims]
        header = ["Criterion"] * several + HEADER
        table = [f"| {' | '.join(map(_inert, row))} |" for row in [header, *rows]]
        return paragraphs(
            f"### Judge gate: {self.status}",
            "\n".join([table[0], "|---" * len(header) + "|", *table[1:]]),
            _inert(self.scope),
            self.advice,
            "\n".join(f"- Warning: {_inert(text)}" for text in self.warnings),
        )

    def _tables(self) -> Iterator[str]:
        """For each claim, a line for each criterion."""
        rows = defaultdict(list)
        for name, claims in self.claims.items():
            for claim in claims:
                rows[claim.text].append([printable(name), *_cells(claim)])
        for text, own in rows.items():
            yield f"{wrap(f'That {text}:')}\n{aligned([['criterion', *map(str.lower, HEADER[1:])], *own])}"


def advice_on(claims: list[Claim], fits: list[Fit], demands: Demands) -> str:
    if any(claim.counted for claim in claims):
        return "Too many calls failed to tell. Ask again about those items, or allow more: `max_missing=1` allows any."
    if worst([claim.status for claim in claims]) != UNSURE:
        return ""
    if any(fit.found(PICKED) for fit in fits):
        return "A gate does not pass until it knows how the gold was picked. See the warning."
    if not any(map(unmeasured, fits)):
        return MORE_EVIDENCE
    each = " of each run" * (demands.max_drop is not None and demands.old_system is None)
    label = f"Label 30 items{each} (judge-lsm fit --sample draws them) and pass each sheet as `gold=`"
    if any(claim.probability is None for claim in claims):
        return f"{label}."
    if demands.allow_uncorrected:
        return "More items would settle it."
    return f"A gate does not pass on an uncorrected figure. {label}, or accept one with `allow_uncorrected=True`."


def _cells(claim: Claim) -> list[str]:
    return [claim.status, claim.estimate, "unknown" if claim.probability is None else chance(claim.probability)]


def claim_sentence(claim: Claim) -> str:
    status, estimate, probability = _cells(claim)
    if claim.counted:
        return f"{status.capitalize()}: the demand is that {claim.text}, but {estimate} have none."
    known = f" The estimate is {estimate}." * (claim.probability is not None)
    return f"{status.capitalize()}: the chance that {claim.text} is {probability}.{known}"


def _inert(text: str) -> str:
    """Text in which Markdown finds no markup, link or mention."""
    return re.sub(
        r"[\\`*_\[\]<>|#&~!$@]|:(?=//)",
        lambda found: f"&#{ord(found[0])};" + "&#8203;" * (found[0] in "@:"),
        printable(text),
    )
