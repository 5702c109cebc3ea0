"""The flags that every command which reads and fits verdicts shares."""

import argparse
from typing import Any

from ..engines import ENGINES
from ..methods import METHODS
from ..verdicts.scales import SCALES

PASSED_ON = (
    *("positive", "threshold", "scale", "classes", "missing", "criterion", "method", "level", "seed"),
    *("covariates", "treatment", "control", "same_question", "gold_weight", "engine", "calibration"),
)


def add_fit_options(parser: argparse.ArgumentParser) -> None:
    reading = parser.add_argument_group("reading")
    gold = reading.add_mutually_exclusive_group()
    gold.add_argument("--gold", metavar="FILE", action="append", help="trusted labels: a table of item and gold")
    gold.add_argument("--no-gold", action="store_true", help="ignore the gold column")
    reading.add_argument("--positive", metavar="VALUE", help="the verdict that counts as positive")
    reading.add_argument("--threshold", type=float, metavar="SCORE", help="scores at or above it are positive")
    reading.add_argument("--scale", choices=SCALES, help="keep ratings or categories, instead of yes and no")
    reading.add_argument("--classes", type=names, metavar="A,B,C", help="the values of that scale, from low to high")
    add_file_options(reading)
    reading.add_argument("--missing", action="append", metavar="VALUE", help="a value that marks a failed call")
    reading.add_argument("--criterion", metavar="NAME", help="which criterion to fit, where there are several")
    reading.add_argument("--same-question", action="store_true", help="pool the criteria as rubrics for one question")

    model = parser.add_argument_group("model")
    model.add_argument("--method", metavar="NAME", help=f"{', '.join(METHODS)} (default: auto)")
    model.add_argument(
        "--covariates", type=names, action="extend", metavar="A,B", help="columns that describe the items"
    )
    model.add_argument("--treatment", metavar="COLUMN", help="a column of two levels whose effect is wanted")
    model.add_argument("--control", metavar="VALUE", help="the treatment's baseline level")
    model.add_argument("--level", type=float, help="the probability of each interval (default: 0.9)")
    model.add_argument("--seed", type=int, help="the same seed gives the same result (default: 0)")
    model.add_argument("--prior", type=_assignment, action="append", default=[], metavar="NAME=A,B", help="set a prior")
    model.add_argument("--gold-weight", type=float, metavar="W", help="the paper's W; 1 switches it off")
    model.add_argument("--calibration", metavar="FILE", help="apply the error rates of this saved result")
    model.add_argument("--engine", choices=list(ENGINES), help="default: stanli")


def add_file_options(parser: Any) -> None:
    parser.add_argument(
        "--column",
        type=_assignment,
        action="append",
        default=[],
        metavar="ROLE=NAME",
        help="your name for a column, as in item=id; verdict=a,b,c names a column for each repeat",
    )
    parser.add_argument("--encoding", metavar="NAME", help="the code page of files that are not UTF-8")


def file_options(args: argparse.Namespace) -> dict[str, Any]:
    columns = {role: own[0] if len(own) == 1 else own for role, own in args.column}
    return {"columns": columns or None, "encoding": args.encoding}


def add_systems(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--systems",
        action=argparse.BooleanOptionalAction,
        help="the runs hold different systems' outputs for the same cases (default: their text tells)",
    )


def inputs(args: argparse.Namespace) -> list[str]:
    """The files that these flags name."""
    return [*(args.gold or []), *filter(None, [args.calibration])]


def fit_options(args: argparse.Namespace) -> dict[str, Any]:
    options = {name: getattr(args, name) for name in PASSED_ON} | {
        "gold": False if args.no_gold else args.gold,
        **file_options(args),
        "priors": dict(args.prior) or None,
        "same_question": args.same_question or None,
    }
    return {name: value for name, value in options.items() if value is not None}


def names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def _assignment(text: str) -> tuple[str, list[str]]:
    name, equals, values = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, not {text!r}")
    return name.strip(), names(values)
