"""Readers and live plugins for eval harnesses. A wheel has them here; a checkout keeps them in its plugins folder."""

from pathlib import Path

if not (Path(__file__).parent / "readers").is_dir():
    __path__.append(str(Path(__file__).parents[2] / "plugins"))
