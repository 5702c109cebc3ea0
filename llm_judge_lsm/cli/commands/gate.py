"""Fail a build, with exit code 1, unless each claim holds with a given probability."""

import argparse

from llm_judge_lsm.analysis.claims import MAX_MISSING
from llm_judge_lsm.api.gate import gate
from llm_judge_lsm.cli.flags import add_fit_options, given_options, one_run
from llm_judge_lsm.cli.output import add_json, answer, as_flags

CLAIMS = {
    "pass_rate_above": "the true pass rate is above X, as in 0.8",
    "mean_score_above": "the true mean of an ordinal scale is above X",
    "win_rate_above": "the true win rate of pairs is above X, with ties as half",
    "fpr_below": "each judge's false positive rate is below X",
    "fnr_below": "each judge's false negative rate is below X",
    "max_drop": "this run is no worse than --baseline by more than X",
}
TERMS = ("baseline", "system", "judge", "probability", "allow_uncorrected", "max_missing")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", nargs="+", metavar="RUN", help="a saved result, or verdicts in one or more files")
    claims = parser.add_argument_group("claims")
    for name, meaning in CLAIMS.items():
        claims.add_argument(f"--{name.replace('_', '-')}", type=float, metavar="X", help=meaning)
    claims.add_argument("--baseline", metavar="RUN", help="an earlier run on the same cases, or a system of this one")
    claims.add_argument("--system", metavar="NAME", help="test only this one of the run's systems")
    claims.add_argument("--judge", metavar="NAME", help="test only this judge's error rates")
    claims.add_argument("--probability", type=float, default=0.95, metavar="P", help="how sure (default: 0.95)")
    claims.add_argument(
        "--allow-uncorrected", action="store_true", help="with no gold and no repeats, test the raw figure"
    )
    claims.add_argument(
        "--max-missing",
        type=float,
        default=MAX_MISSING,
        metavar="X",
        help=f"the share of calls that may fail (default: {MAX_MISSING})",
    )
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--markdown", action="store_true", help="print Markdown for a pull request")
    add_json(form)
    add_fit_options(parser)


def run(args: argparse.Namespace) -> int:
    found = gate(one_run(args.run), **{name: getattr(args, name) for name in (*CLAIMS, *TERMS)}, **given_options(args))
    if args.markdown:
        print(as_flags(found.to_markdown(), "`"))
    else:
        answer(found, args)
    return 0 if found else 1
