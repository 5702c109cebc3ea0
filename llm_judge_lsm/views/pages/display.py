"""A result as it shows in a notebook: plain HTML and an image, which need neither a kernel nor a network."""

import base64
from functools import partial

import vl_convert

from llm_judge_lsm.analysis.contest import Contest
from llm_judge_lsm.core.fit import Criteria, Fit
from llm_judge_lsm.views.charts import judge_charts
from llm_judge_lsm.views.text import sentences, systems
from llm_judge_lsm.views.text.next_step import in_python

from . import sections
from .blocks import Page, asset, vega_lite_version


def display_html(fit: Fit) -> str:
    page = Page().add("answer", " ".join(filter(None, [sentences.headline(fit), sentences.effect(fit)])))
    page.add("remark", sentences.scope(fit)).add("warnings", fit.warnings)
    if rows := systems.system_rows(fit):
        page.add("table", rows, "Systems", systems.best_system(fit))
    if not fit.corrected:
        return _styled(page.add("notes", fit.notes).extend(sections.next_up([fit]).blocks))
    svg = vl_convert.vegalite_to_svg(judge_charts.ranking(Contest(fit)).to_dict(), vl_version=vega_lite_version())
    page.add("image", base64.b64encode(svg.encode()).decode(), "Error by judge")
    page.add("table", sentences.judge_rows(fit), caption=sentences.judge_key(fit))
    page.add("notes", sentences.winners(fit), "Which is best").add("notes", fit.notes, f"Method: {fit.method}")
    return _styled(page)


def overview_html(criteria: Criteria) -> str:
    next_up = sections.next_up(criteria.values(), partial(in_python, handle="overview"))
    return _styled(sections.criteria_page(criteria).extend(next_up.blocks))


def _styled(page: Page) -> str:
    return f"<style>{asset('page.css')}</style>{page.html}"
