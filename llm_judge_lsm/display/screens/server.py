"""A screen in a browser, served to this machine alone."""

import asyncio
import os
import secrets
import socket
import sys
import webbrowser
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from threading import Thread
from typing import Any

from aiohttp import web

from llm_judge_lsm.core.writing import csv_bytes
from llm_judge_lsm.display.pages.blocks import Reword, asset
from llm_judge_lsm.errors import InputError

from .screen import ASSETS, STYLE, Screen, is_slow, template

LOOPBACK = "127.0.0.1"
HOSTS = (LOOPBACK, "localhost")  # on any port, as a tunnel may change it
HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self' 'unsafe-eval'; style-src 'unsafe-inline'; "
    "img-src data:; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",  # Vega needs eval
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}

Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]


def listening(port: int) -> socket.socket:
    """A socket on that port, or for 0 on any that is free."""
    try:
        return socket.create_server((LOOPBACK, port))
    except (OSError, OverflowError) as fault:
        cause = os.strerror(fault.errno) if isinstance(fault, OSError) and fault.errno else "There is no such port"
        raise InputError(f"Cannot use port {port}: {cause}. Choose another with `port=`, or leave it out.") from None


def serve(screen: Screen, listener: socket.socket, announce: Callable[[str], None], reword: Reword) -> None:
    """Serves until Ctrl-C. `announce` gets the address, once it can be opened."""
    token = secrets.token_urlsafe(24)
    app = application(screen, token, reword)
    address = f"http://{LOOPBACK}:{listener.getsockname()[1]}/?token={token}"
    web.run_app(app, sock=listener, access_log=None, shutdown_timeout=2, print=lambda _: announce(address))


def open_browser(address: str) -> None:
    """Opens the page, but only on a desktop: elsewhere a text browser would take over the terminal."""
    if sys.platform != "linux" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"))):
        Thread(target=webbrowser.open, args=[address], daemon=True).start()


def application(screen: Screen, token: str, reword: Reword) -> web.Application:
    style = STYLE + asset("document.css")
    page = template("browser.html", title=screen.title, layout=screen.layout, style=style, token=token)
    script = f"{screen.script}\n{asset('browser.js', ASSETS)}"
    background = ThreadPoolExecutor(1)

    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        refusal = _refusal(request, token)
        response = web.Response(status=403, text=refusal) if refusal else await handler(request)
        response.headers.update(HEADERS)
        return response

    async def send_page(_: web.Request) -> web.Response:
        return web.Response(text=page, content_type="text/html")

    async def send_script(_: web.Request) -> web.Response:
        return web.Response(text=script, content_type="text/javascript")

    async def respond(request: web.Request) -> web.Response:
        message = await _message_in(request)
        if message is None:
            return web.Response(status=400, text="That is no request of this page.")
        if is_slow(message):
            reply, export = await asyncio.wrap_future(background.submit(screen.reply, message, reword))
        else:
            reply, export = screen.reply(message, reword)
        if export:
            reply["download"] = [f"{export.name}.csv", csv_bytes(export.table).decode()]
        return web.json_response(reply)

    app = web.Application(middlewares=[guard])
    app.router.add_get("/", send_page)
    app.router.add_get("/screen.js", send_script)
    app.router.add_post("/", respond)
    return app


def _refusal(request: web.Request, token: str) -> str | None:
    """Why the request is refused, if it is. Another site's page can reach this port too, by its own name or ours."""
    host = request.headers.get("Host", "")
    if host.rsplit(":", 1)[0] not in HOSTS:
        return f"Open this page as {LOOPBACK} or localhost."
    if request.headers.get("Origin", f"http://{host}") != f"http://{host}":
        return "Other sites may not use this page."
    if not secrets.compare_digest(request.query.get("token", "").encode(errors="replace"), token.encode()):
        return "Open the whole address that judge-lsm printed, with its token."
    return None


async def _message_in(request: web.Request) -> dict[str, Any] | None:
    try:
        message = await request.json()
    except (ValueError, RecursionError, LookupError):
        return None
    return message if isinstance(message, dict) and isinstance(message.get("state", {}), dict) else None
