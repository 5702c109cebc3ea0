"""See a result on bundled real verdicts, beside the known truth. It needs no key and no network."""

import argparse
from pathlib import Path

from llm_judge_lsm.api.result import fit_of
from llm_judge_lsm.api.verbs import demo_verdicts, fit
from llm_judge_lsm.basics.terminal import aligned, paragraphs, wrap
from llm_judge_lsm.basics.words import brief, percent, span
from llm_judge_lsm.basics.writing import write_table
from llm_judge_lsm.cli.output import show
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.views.text.summary import findings_text

ABOUT = (
    "These are real verdicts of a small model, google/flan-t5-base, on made-up questions whose answers are right or "
    "wrong by construction. The fit sees the truth of only 30 of them."
)
NEXT = "Next: see what a log of your own says.\n  judge-lsm fit FILE"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", metavar="FILE", help="also write the verdicts, to try the other commands on")


def run(args: argparse.Namespace) -> None:
    verdicts = demo_verdicts()
    if args.out:
        if Path(args.out).exists():
            raise InputError(f"{args.out} exists. Choose another name, or remove it.")
        words = {name: verdicts[name].map({0: "no", 1: "yes"}) for name in ("verdict", "gold")}
        write_table(verdicts.drop(columns=["truth", "judge"]).assign(**words), args.out)
    result = fit(verdicts.drop(columns="truth"))
    says_yes = verdicts.groupby(["truth", "judge", "item"])["verdict"].mean().groupby(["truth", "judge"]).mean()
    rows = [['rate of "yes"', str(result.prevalence), percent(verdicts.groupby("item")["truth"].first().mean())]]
    names = dict(zip(result.judges.index, brief(result.judges.index), strict=True))
    for rate, true in {"fpr": says_yes[0], "fnr": 1 - says_yes[1]}.items():
        for judge, *ends in result.judges[[rate, f"{rate}_low", f"{rate}_high"]].itertuples():
            rows.append(
                [f"{names[judge]} wrongly says {'yes' if rate == 'fpr' else 'no'}", span(*ends), percent(true[judge])]
            )
    table = aligned([["", "from 30 labels", "from all 300"], *rows])
    truth = f"The estimates beside the truth\n{table}"
    show(paragraphs(wrap(ABOUT), findings_text(fit_of(result), details=False), truth, NEXT))
