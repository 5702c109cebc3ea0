"""How many replies the parser reads, misses and misreads."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))

from replies import FOLDER, outcomes

for path in sorted(FOLDER.glob("*.jsonl")):
    print(path.stem, {kind: len(replies) for kind, replies in outcomes(path).items()})
