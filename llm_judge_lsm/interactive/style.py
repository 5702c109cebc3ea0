"""The widgets' own scripts and styles."""

from pathlib import Path

from llm_judge_lsm.views.pages.blocks import asset

FOLDER = Path(__file__).parent / "assets"
STYLE = asset("page.css") + asset("widgets.css", FOLDER)


def script(name: str) -> str:
    return asset(name, FOLDER)
