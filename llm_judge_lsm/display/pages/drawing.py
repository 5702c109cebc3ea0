"""A chart as SVG, which shows with no script."""

from llm_judge_lsm.display.charts.vega_lite import NAME_LENGTH, Spec

from .script import vega_lite_version

WIDTH = 420  # pixels: still readable when it shrinks to a phone, or to half of a sheet of paper
NAME_CHARACTERS = 26


def as_svg(spec: Spec) -> str:
    """Vega escapes every text and attribute."""
    import vl_convert

    return vl_convert.vegalite_to_svg(spec, vl_version=vega_lite_version())


def for_any_screen(spec: Spec) -> str:
    """With its axes and names within one width, so that all of a page's charts scale alike."""
    params = [each | {"value": NAME_CHARACTERS} if each == NAME_LENGTH else each for each in spec["params"]]
    return as_svg(spec | {"width": WIDTH, "autosize": {"type": "fit-x", "contains": "padding"}, "params": params})
