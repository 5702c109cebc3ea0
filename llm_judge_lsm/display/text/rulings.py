"""A gate's ruling, for a terminal and for a pull request."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from llm_judge_lsm.analysis.claims import EVERY_READING, UNSURE, Claim, Demands, Objection, unmeasured, worst
from llm_judge_lsm.analysis.grounds import Ground, State, grounds_of, unknown_share
from llm_judge_lsm.analysis.steps import WORTH_A_LOOK
from llm_judge_lsm.core.doubts import Doubt, Way
from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.core.words import aligned, bullets, chance, paragraphs, printable, quote, wrap

from . import sentences

BROKEN = "No claim passes, as this is not so"
UNCHECKED = "This is assumed, and cannot be checked"
MARKDOWN_MARKS = re.compile(r"[\\`*_\[\]<>|#&~!$@]|:(?=//)")
ZERO_WIDTH_SPACE = "&#8203;"
OTHER_READINGS = "It passes as the input was read, but that reading is in doubt"


@dataclass(frozen=True)
class Ruling:
    claims: Mapping[str, list[Claim]]  # by criterion
    advice: str
    scope: str
    warnings: list[str]
    objections: list[str]
    grounds: list[Ground]

    @property
    def status(self) -> str:
        return worst([claim.status for claim in self._all_claims])

    def text(self) -> str:
        title = f"Gate: {self.status}"
        if len(self.claims) == 1:
            outcome = bullets(title, [claim_sentence(claim) for claim in self._all_claims])
        else:
            outcome = paragraphs(title, *self._table_of_each_claim())
        return paragraphs(
            outcome,
            bullets(OTHER_READINGS, self.objections),
            bullets(BROKEN, self._stopping),
            wrap(self.advice),
            bullets(UNCHECKED, self._unchecked),
            wrap(self.scope),
            bullets("Warnings", self.warnings),
        )

    def markdown(self) -> str:
        rows = [["Criterion", "Claim", "Status", "Estimate", "Chance"]]
        for criterion, claims in self.claims.items():
            rows += [[criterion, claim.text, *_cells(claim)] for claim in claims]
        if len(self.claims) <= 1:
            rows = [row[1:] for row in rows]
        lines = [f"| {' | '.join(map(_escaped, row))} |" for row in rows]
        lines.insert(1, "|---" * len(rows[0]) + "|")
        return paragraphs(
            f"### Judge gate: {self.status}",
            "\n".join(lines),
            f"**{OTHER_READINGS}.**" if self.objections else "",
            *map(_escaped_but_for_options, self.objections),
            _escaped_but_for_options(self.scope),
            self.advice,
            _as_a_list(BROKEN, self._stopping),
            _as_a_list(UNCHECKED, self._unchecked),
            _as_a_list("Warnings", self.warnings),
        )

    @property
    def _stopping(self) -> list[str]:
        """Those that a warning explains are only named."""
        stopping = [ground for ground in self.grounds if ground.stops_a_gate]
        brief = [
            replace(g, evidence="See the warning.") if g.evidence in " ".join(self.warnings) else g for g in stopping
        ]
        return sentences.grounds(brief, with_state=False)

    @property
    def _unchecked(self) -> list[str]:
        return sentences.grounds((ground for ground in self.grounds if ground.state == State.UNCHECKED), False)

    @property
    def _all_claims(self) -> list[Claim]:
        return [claim for claims in self.claims.values() for claim in claims]

    def _table_of_each_claim(self) -> list[str]:
        """Each has a line for each criterion."""
        rows_of = defaultdict(list)
        for criterion, claims in self.claims.items():
            for claim in claims:
                rows_of[claim.text].append([printable(criterion), *_cells(claim)])
        header = ["criterion", "status", "estimate", "chance"]
        return [f"{wrap(f'That {text}:')}\n{aligned([header, *rows])}" for text, rows in rows_of.items()]


def claim_sentence(claim: Claim) -> str:
    if claim == EVERY_READING:
        return f"{claim.status.capitalize()}: it is not shown that {claim.text}."
    return f"{claim.status.capitalize()}: {_finding_on(claim)}"


def _finding_on(claim: Claim) -> str:
    _, estimate, probability = _cells(claim)
    if claim.counted:
        return f"the demand is that {claim.text}, but {estimate} have none."
    text = f"the chance that {claim.text} is {probability}."
    if claim.probability is not None:
        text += f" The estimate is {estimate}."
    return text


def shortfall(claims: Sequence[Claim], fits: Sequence[Fit], criterion: str) -> str:
    """Why these claims do not all pass, to follow "If ...,"."""
    status = worst([claim.status for claim in claims])
    text = _finding_on(next(claim for claim in claims if claim.status == status))
    if status == UNSURE and any(map(unmeasured, fits)):
        text += " Nothing then measures the judge's errors."
    return f"then on {quote(criterion)} {text}" if criterion else text


def objection(ways: Sequence[Way], kept: Way | None, status: str, outcome: str) -> Objection:
    """`kept` is the way that rules these out, and `outcome` follows "If ...,"."""
    text = f"If {', and '.join(way.claim for way in ways)}, {outcome}"
    text += f" If that is how to read it, say {' '.join(way.spelt for way in ways)}."
    if kept:
        text += f" If {kept.claim}, say {kept.spelt}."
    return Objection(tuple(ways), status, text)


def untried(doubt: Doubt) -> Objection:
    """For a doubt whose rivals, if it has any, cannot be tried."""
    if doubt.is_closed and doubt.names_an_option:
        text = (
            "These verdicts were read earlier, so their other readings cannot be tried. Give the gate the original "
            "file or table, or read and fit that again with one of the options in the warning."
        )
    elif doubt.taken:
        text = f"No other reading can be tried. Mend the input, or if {doubt.taken.claim}, say {doubt.taken.spelt}."
    else:
        text = (
            "No other reading can be tried. Mend the input, as the warning says. To vouch for it as it is, write it "
            "as a plain table with judge-lsm read FILE --out table.csv, and give the gate that."
        )
    return Objection((), UNSURE, text)


def advice_on(claims: list[Claim], fits: list[Fit], demands: Demands) -> str:
    """What would let a gate decide. Empty if it has decided."""
    if any(claim.counted for claim in claims):
        return (
            "Too many calls failed to tell. Ask again about those items, or allow more: `max_missing=1` allows any, "
            "and counts their rate as unknown."
        )
    if worst([claim.status for claim in claims]) != UNSURE:
        return ""
    if any(ground.stops_a_gate for fit in fits for ground in grounds_of(fit)):
        return ""
    if max(map(unknown_share, fits)) >= WORTH_A_LOOK:
        return "Labels on the items that are new would settle it: judge-lsm label draws them next."
    if not any(map(unmeasured, fits)):
        return "More gold labels or more items would settle it; `judge-lsm plan` says which."
    compares_runs = demands.max_drop is not None and demands.old_system is None
    items = "30 items of each run" if compares_runs else "30 items"
    label = f"Label {items} (judge-lsm fit --sample draws them) and pass each sheet as `gold=`"
    if any(claim.probability is None for claim in claims):
        return f"{label}."
    if demands.allow_uncorrected:
        return "More items would settle it."
    return f"A gate does not pass on an uncorrected figure. {label}, or accept one with `allow_uncorrected=True`."


def _cells(claim: Claim) -> list[str]:
    return [claim.status, claim.estimate, "unknown" if claim.probability is None else chance(claim.probability)]


def _as_a_list(title: str, lines: list[str]) -> str:
    return "\n".join([f"{title}:\n", *(f"- {_escaped_but_for_options(line)}" for line in lines)]) if lines else ""


def _escaped_but_for_options(text: str) -> str:
    """An option stays as code, to be pasted. Markdown finds no markup there either."""
    parts = re.split(r"(`\w+=[^`]*`)(?!`)", printable(text))
    return "".join(part if place % 2 else _escaped(part) for place, part in enumerate(parts))


def _escaped(text: str) -> str:
    """Text in which Markdown finds no markup, link or mention."""

    def as_entity(mark: re.Match[str]) -> str:
        entity = f"&#{ord(mark[0])};"
        return entity + ZERO_WIDTH_SPACE if mark[0] in "@:" else entity

    return MARKDOWN_MARKS.sub(as_entity, printable(text))
