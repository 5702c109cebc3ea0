"""The script that draws a page's charts. It has Vega in it, so that no page needs a network.

Bundling Vega takes longer than a fit, and holds the GIL. So another process does it beside the fit, and the user's
cache keeps the result. This file imports nothing heavy, so that a command can start that process first of all.
"""

import atexit
import hashlib
import os
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from subprocess import DEVNULL, PIPE, Popen
from threading import Thread

from llm_judge_lsm.errors import InputError

SOURCE = Path(__file__).parent / "assets" / "page.js"
ENTRY_POINT = b"llmJudgeLsmEnliven"  # the source defines it last, so a bundle that was cut short lacks it
VEGA_LITE = "6.4"  # the version that the charts are written for
BUNDLING = """
import pathlib, sys, vl_convert
source = pathlib.Path(sys.argv[1]).read_text(encoding="utf-8")
sys.stdout.buffer.write(vl_convert.javascript_bundle(source, sys.argv[2] or None).encode())
"""


class Bundler(Thread):
    """Has another process make the bundle. `script` stays None if that fails."""

    script: str | None = None

    def __init__(self) -> None:
        super().__init__(daemon=True)
        self._command = [sys.executable or "", "-P", "-c", BUNDLING, str(SOURCE), vega_lite_version() or ""]

    def run(self) -> None:
        with suppress(OSError):
            process = Popen(self._command, stdin=DEVNULL, stdout=PIPE, stderr=DEVNULL)
            atexit.register(process.kill)  # bad input may end a command before it needs the script
            bundle, _ = process.communicate()
            if process.returncode == 0:
                self.script = _text_if_whole(bundle)


def start_bundling() -> None:
    """Gives `page_script` a head start, unless the cache has the script."""
    if _from_the_cache() is None:
        _running_bundler()


@cache
def page_script() -> str:
    """page.js and Vega, as one module."""
    script = _from_the_cache()
    if script is None:
        bundler = _running_bundler()
        bundler.join()
        script = bundler.script or _bundled_in_this_process()
        _keep_in_the_cache(script)
    return script


def vega_lite_version() -> str | None:
    """The version to bundle, or None for the newest that vl-convert has."""
    import vl_convert

    return VEGA_LITE if VEGA_LITE in vl_convert.get_vegalite_versions() else None


@cache
def _running_bundler() -> Bundler:
    bundler = Bundler()
    bundler.start()
    return bundler


def _bundled_in_this_process() -> str:
    import vl_convert

    return vl_convert.javascript_bundle(SOURCE.read_text(encoding="utf-8"), vega_lite_version())


def _from_the_cache() -> str | None:
    try:
        return _text_if_whole(_cache_file().read_bytes())
    except (OSError, RuntimeError):  # the latter, if the user has no home
        return None


def _keep_in_the_cache(script: str) -> None:
    from llm_judge_lsm.core.writing import atomic

    with suppress(OSError, RuntimeError, InputError):
        path = _cache_file()
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic(path) as stream:
            stream.write(script.encode())


def _cache_file() -> Path:
    import vl_convert
    from platformdirs import user_cache_path

    folder = Path(os.environ.get("JUDGE_LSM_CACHE") or user_cache_path("llm-judge-lsm"))
    versions = [VEGA_LITE, vl_convert.get_vega_version(), vl_convert.get_vega_embed_version()]
    versions += vl_convert.get_vegalite_versions()
    key = hashlib.sha256(" ".join(versions).encode() + SOURCE.read_bytes())
    return folder / f"page-{key.hexdigest()[:16]}.js"


def _text_if_whole(bundle: bytes) -> str | None:
    try:
        return bundle.decode() if ENTRY_POINT in bundle else None
    except UnicodeDecodeError:
        return None
