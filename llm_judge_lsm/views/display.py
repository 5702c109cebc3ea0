"""A result as it shows in a notebook: plain HTML and an image, which need neither a kernel nor a network."""

import base64

import vl_convert

from ..results import sentences
from ..results.result import Result
from .judge_charts import error_rates
from .page import Page, asset, vega_lite_version


def html(result: Result) -> str:
    svg = vl_convert.vegalite_to_svg(error_rates(result).to_dict(), vl_version=vega_lite_version())
    page = Page().add("answer", " ".join(filter(None, [sentences.headline(result), sentences.effect(result)])))
    page.add("remark", sentences.scope(result)).add("warnings", result.warnings)
    page.add("image", base64.b64encode(svg.encode()).decode(), "Error by judge")
    page.add("table", sentences.judge_rows(result), caption=sentences.judge_key(result))
    page.add("notes", sentences.winners(result), "Which is best").add("notes", result.notes, f"Method: {result.method}")
    return f"<style>{asset('page.css')}</style>{page.html}"
