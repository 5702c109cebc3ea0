"""The verdicts that come with the package. data/README.md says how they were made."""

from pathlib import Path

import pandas as pd

from .verdicts.reading import read


def demo_verdicts() -> pd.DataFrame:
    """Real verdicts of google/flan-t5-base, under two prompts and two temperatures, on 300 made-up questions.

    "truth" has every item's true label, which is known by construction, and "gold" shows 30 of them.
    """
    return read(Path(__file__).parent / "data" / "flan_t5.csv.gz")
