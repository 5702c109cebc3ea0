"""The blocks that every page is made of, and their HTML. Templates escape all text."""

import base64
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, is_dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Any, Self

import jinja2

from llm_judge_lsm.core.cells import as_text
from llm_judge_lsm.display.charts.vega_lite import Chart

from .drawing import as_svg, for_any_screen
from .markup import as_typed, formatted

ASSETS = Path(__file__).parent / "assets"
NARROW_IMAGE = 300  # pixels

Reword = Callable[[str], str]  # messages name options as Python does, and the command spells them as flags


@dataclass(frozen=True)
class Block:
    kind: str  # a macro of macros.html
    content: Any
    title: str = ""
    caption: str = ""
    wide: bool = True


@dataclass(frozen=True)
class Link:
    """A cell that sets some of the dashboard's controls. If it sets none, it is plain text."""

    text: str
    sets: Mapping[str, str] | None = None
    chosen: bool = False
    tone: str = ""


@dataclass
class Page:
    """The methods that add to it return the page itself, so that calls can be chained."""

    blocks: list[Block] = field(default_factory=list)

    def add(self, kind: str, content: Any, title: str = "", caption: str = "", wide: bool = True) -> Self:
        """Adds a block, unless its content is empty."""
        if content:
            self.blocks.append(Block(kind, content, title, caption, wide))
        return self

    def chart(self, chart: Chart, title: str = "", caption: str = "", wide: bool = False) -> Self:
        return self.add("chart", chart.to_spec(), title, caption, wide)

    def extend(self, *pages: "Page") -> Self:
        for page in pages:
            self.blocks += page.blocks
        return self

    def fold(self, title: str, page: "Page") -> Self:
        """Adds the page out of sight, under a title that opens it."""
        if page.blocks:
            self.add("fold", (title, page.blocks))
        return self

    def without(self, *kinds: str) -> "Page":
        return Page([block for block in self.blocks if block.kind not in kinds])

    def changed(self, change: Callable[[Block], Block]) -> "Page":
        """The page with each block changed, and those within folds too."""
        blocks = []
        for block in self.blocks:
            if block.kind == "fold":
                title, folded = block.content
                blocks.append(change(replace(block, content=(title, Page(folded).changed(change).blocks))))
            else:
                blocks.append(change(block))
        return Page(blocks)

    def reworded(self, reword: Reword) -> "Page":
        return self.changed(partial(_reworded, reword=reword))

    def retold(self, retell: Callable[[str], str]) -> "Page":
        """The page with every text changed, down to those in its tables, charts and cards."""
        return Page(_retold(self.blocks, retell))

    @property
    def own_texts(self) -> list[str]:
        """All but those of the items."""
        texts: list[str] = []

        def noted(text: str) -> str:
            texts.append(text)
            return text

        self.changed(lambda block: replace(block, content=()) if block.kind == "cards" else block).retold(noted)
        return texts

    def drawn(self, for_a_script: bool) -> "Page":
        """The page with each chart as SVG. `for_a_script` keeps what a script needs to draw it again."""

        def draw(block: Block) -> Block:
            if block.kind != "chart":
                return block
            spec = block.content
            return replace(block, kind="drawing", content=(for_any_screen(spec), spec if for_a_script else None))

        return self.changed(draw)

    @property
    def html(self) -> str:
        return rendered("page.html", blocks=self.blocks)

    @property
    def still_html(self) -> str:
        """The page with its style and each chart as an image, which a notebook shows with no kernel or script."""
        page = self.changed(lambda block: _as_image(block) if block.kind == "chart" else block)
        return f"<style>{asset('page.css')}</style>{page.html}"


def rendered(template: str, folder: Path = ASSETS, /, **values: Any) -> str:
    return as_text(_templates(folder).get_template(template).render(**values))


def asset(name: str, folder: Path = ASSETS) -> str:
    return (folder / name).read_text(encoding="utf-8")


def _reworded(block: Block, reword: Reword) -> Block:
    if block.kind in ("warnings", "notes"):
        return replace(block, content=[reword(line) for line in block.content])
    if block.kind in ("answer", "remark", "lack"):
        return replace(block, content=reword(block.content))
    return block


def _retold(value: Any, retell: Callable[[str], str]) -> Any:
    if isinstance(value, str):
        text = retell(value)
        return value if text == value else text
    if is_dataclass(value) and not isinstance(value, type):
        return replace(value, **{each.name: _retold(getattr(value, each.name), retell) for each in fields(value)})
    if isinstance(value, dict):
        return {_retold(key, retell): _retold(part, retell) for key, part in value.items()}
    if isinstance(value, list | tuple):
        return getattr(value, "_make", type(value))(_retold(part, retell) for part in value)  # a named tuple too
    return value


def _as_image(chart: Block) -> Block:
    spec = chart.content if chart.wide else chart.content | {"width": NARROW_IMAGE}
    return replace(chart, kind="image", content=(chart.title, base64.b64encode(as_svg(spec).encode()).decode()))


@cache
def _templates(folder: Path) -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader([folder, ASSETS]), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    templates.filters |= {"formatted": formatted, "as_typed": as_typed}
    return templates
