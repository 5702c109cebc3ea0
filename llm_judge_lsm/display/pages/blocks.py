"""The blocks that every page is made of, and their HTML. Templates escape all text."""

import base64
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

import jinja2

from llm_judge_lsm.core.cells import as_text

from .markup import as_typed, formatted

ASSETS = Path(__file__).parent / "assets"


@dataclass(frozen=True)
class Block:
    kind: str  # a macro of macros.html
    content: Any
    title: str = ""
    caption: str = ""
    wide: bool = True


@dataclass(frozen=True)
class Link:
    """A cell that sets some of the dashboard's controls. Without any, it is plain text."""

    text: str
    sets: Mapping[str, str] | None = None
    chosen: bool = False
    tone: str = ""


@dataclass
class Page:
    blocks: list[Block] = field(default_factory=list)

    def add(self, kind: str, content: Any, title: str = "", caption: str = "", wide: bool = True) -> "Page":
        self.blocks += [Block(kind, content, title, caption, wide)] if content else []
        return self

    def chart(self, draw: Callable[[], Any], title: str = "", caption: str = "", wide: bool = False) -> "Page":
        from altair.utils.schemapi import debug_mode

        with debug_mode(False):  # checking each part against the schema would take most of the time
            self.blocks.append(Block("chart", draw().to_dict(validate=False), title, caption, wide))
        return self

    def extend(self, *pages: "Page") -> "Page":
        self.blocks += [block for page in pages for block in page.blocks]
        return self

    def fold(self, title: str, page: "Page") -> "Page":
        """Out of sight until it is asked for."""
        return self.add("fold", page.blocks and (title, page.blocks))

    def reworded(self, reword: Callable[[str], str]) -> "Page":
        """Messages name options as Python does, which the command spells otherwise."""
        return Page([_reworded(block, reword) for block in self.blocks])

    @property
    def html(self) -> str:
        return rendered("page.html", blocks=self.blocks)

    @property
    def styled(self) -> str:
        """As it shows in a notebook with no kernel: each chart is an image, which needs no script."""
        return f"<style>{asset('page.css')}</style>{Page([*map(_as_image, self.blocks)]).html}"


def rendered(template: str, folder: Path = ASSETS, /, **values: Any) -> str:
    return as_text(_templates(folder).get_template(template).render(**values))


def asset(name: str, folder: Path = ASSETS) -> str:
    return (folder / name).read_text(encoding="utf-8")


@cache
def page_script() -> str:
    """Defines `llmJudgeLsmEnliven`, with Vega itself in it, so that it needs no network."""
    import vl_convert

    return vl_convert.javascript_bundle(asset("page.js"), vl_version=vega_lite_version())


def vega_lite_version() -> str | None:
    import vl_convert
    from altair import SCHEMA_VERSION

    version = ".".join(SCHEMA_VERSION.split(".")[:2])
    return version if version.removeprefix("v") in vl_convert.get_vegalite_versions() else None


def _reworded(block: Block, reword: Callable[[str], str]) -> Block:
    if block.kind == "fold":
        return replace(block, content=(block.content[0], Page(block.content[1]).reworded(reword).blocks))
    if block.kind in ("warnings", "notes"):
        return replace(block, content=[*map(reword, block.content)])
    return replace(block, content=reword(block.content)) if block.kind in ("answer", "remark") else block


def _as_image(block: Block) -> Block:
    import vl_convert

    if block.kind != "chart":
        return block
    svg = vl_convert.vegalite_to_svg(
        block.content | ({} if block.wide else {"width": 300}), vl_version=vega_lite_version()
    )
    return replace(block, kind="image", content=(block.title, base64.b64encode(svg.encode()).decode()))


@cache
def _templates(folder: Path) -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader([folder, ASSETS]), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    templates.filters |= {"formatted": formatted, "as_typed": as_typed}
    return templates
