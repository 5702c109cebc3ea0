"""See a result on bundled verdicts, with no key and no network."""

import argparse

from .. import fit, simulate
from .output import show


def add_arguments(parser: argparse.ArgumentParser) -> None:
    pass


def run(args: argparse.Namespace) -> None:
    show(f"Simulated verdicts of three judges.\n\n{fit(simulate(labelled=30))}")
