"""A gate's ruling, for a terminal and for a pull request."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from llm_judge_lsm.analysis.cases import BROKE
from llm_judge_lsm.analysis.change import Difference
from llm_judge_lsm.analysis.claims import EVERY_READING, UNSURE, Claim, Demands, Objection, worst
from llm_judge_lsm.analysis.grounds import Ground, State, is_stopped, unknown_share, unmeasured
from llm_judge_lsm.analysis.steps import WORTH_A_LOOK
from llm_judge_lsm.core.doubts import Doubt, Way
from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.core.words import aligned, bullets, chance, paragraphs, printable, quote, wrap

from . import markdown, sentences
from .change import CASES_SHOWN, case_lines, cases_markdown, counts

BROKEN = "No claim passes, as this is not so"
UNCHECKED = "This is assumed, and cannot be checked"
MOST_CHANGES = 3  # of several systems, whose cases are shown
OTHER_READINGS = "It passes as the input was read, but that reading is in doubt"


@dataclass(frozen=True)
class Ruling:
    claims: Mapping[str, list[Claim]]  # by criterion
    advice: str
    scope: str
    warnings: list[str]
    objections: list[str]
    grounds: list[Ground]
    passes: bool
    how_read: str
    differences: Mapping[str, list[Difference]]  # by criterion

    @property
    def status(self) -> str:
        return worst([claim.status for claim in self._all_claims])

    def text(self) -> str:
        title = f"Gate: {self._outcome}"
        if len(self.claims) == 1:
            outcome = bullets(title, [claim_sentence(claim) for claim in self._all_claims])
        else:
            outcome = paragraphs(title, *self._table_of_each_claim())
        return paragraphs(
            outcome,
            *(
                "\n".join([wrap(about + counts(each)), *case_lines(each, CASES_SHOWN, (BROKE,))])
                for about, each in self._changes
            ),
            bullets(OTHER_READINGS, self.objections),
            bullets(BROKEN, self._stopping),
            wrap(self.advice),
            bullets(UNCHECKED, self._unchecked),
            wrap(f"{self.scope} {self.how_read}"),
            bullets("Warnings", self.warnings),
        )

    def markdown(self) -> str:
        rows = [["Criterion", "Claim", "Status", "Estimate", "Chance"]]
        for criterion, claims in self.claims.items():
            rows += [[criterion, claim.text, *_cells(claim)] for claim in claims]
        if len(self.claims) <= 1:
            rows = [row[1:] for row in rows]
        unchecked = [ground.assumes for ground in self.grounds if ground.state == State.UNCHECKED]
        return paragraphs(
            f"### Judge gate: {self._outcome}",
            markdown.table(rows),
            *(markdown.escaped(about) + cases_markdown(difference) for about, difference in self._changes),
            f"**{OTHER_READINGS}.**" if self.objections else "",
            *map(markdown.escaped_but_for_options, self.objections),
            markdown.titled_list(BROKEN, self._stopping),
            markdown.titled_list("Warnings", self.warnings),
            self.advice,
            markdown.escaped(self.scope),
            markdown.titled_list(UNCHECKED, list(dict.fromkeys(unchecked))),
        )

    @property
    def _outcome(self) -> str:
        return f"{self.status}, and let through" if self.passes and self.status == UNSURE else self.status

    @property
    def _changes(self) -> list[tuple[str, Difference]]:
        """Each with what to say before it."""
        return [
            (f"On {quote(criterion)}: " if criterion else "", difference)
            for criterion, differences in self.differences.items()
            for difference in differences[:MOST_CHANGES]
        ]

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


def advice_on(
    claims: list[Claim], fits: list[Fit], grounds: list[Ground], differences: list[Difference], demands: Demands
) -> str:
    """What would let a gate decide. Empty if it has decided."""
    if any(claim.counted for claim in claims):
        return (
            "Too many calls failed to tell. Ask again about those items, or allow more: `max_missing=1` allows any, "
            "and counts their rate as unknown."
        )
    if worst([claim.status for claim in claims]) != UNSURE:
        return ""
    if is_stopped(grounds):
        return ""
    if differences and not demands.on_the_run_alone and not demands.allow_uncorrected:
        return _advice_on_a_change(differences, demands)
    if max(map(unknown_share, fits)) >= WORTH_A_LOOK:
        return "Labels on the items that are new would settle it: judge-lsm label draws them next."
    if not any(map(unmeasured, fits)):
        return "More gold labels or more items would settle it; `judge-lsm plan` says which."
    compares_runs = demands.max_drop is not None and demands.old_system is None
    items = "30 items of each run" if compares_runs else "30 items"
    label = f"Label {items} (judge-lsm fit --sample draws them) and pass each sheet as `gold=`"
    if demands.unsure == "pass" or any(claim.probability is None for claim in claims):
        return f"{label}."
    if demands.allow_uncorrected:
        return "More items would settle it."
    return f"A gate does not pass on an uncorrected figure. {label}, or accept one with `allow_uncorrected=True`."


def _advice_on_a_change(differences: list[Difference], demands: Demands) -> str:
    if not any(difference.labels_left for difference in differences):
        return "Only more cases would settle it, or a larger `max_drop=`."
    label = "Label both outputs of the cases that changed (judge-lsm diff picks them), and pass that as `gold=`"
    if demands.unsure == "pass" or any(difference.is_measured for difference in differences):
        return f"{label}, to settle it."
    return f"A gate does not pass on an uncorrected figure. {label}, or accept one with `allow_uncorrected=True`."


def _cells(claim: Claim) -> list[str]:
    return [claim.status, claim.estimate, "unknown" if claim.probability is None else chance(claim.probability)]
