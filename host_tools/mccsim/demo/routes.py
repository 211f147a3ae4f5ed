"""The page's HTTP routes. They are private to the page."""

import io
import mimetypes
import re
from importlib.resources import files

from flask import Flask, Response, request, send_file
from werkzeug.exceptions import HTTPException

from mccsim.demo.bench_state import BenchState
from mccsim.demo.commands import Commands
from mccsim.demo.guard import Guard
from mccsim.demo.trend import KEPT_SECONDS
from mccsim.demo.views import View, Views
from mccsim.errors import MccsimError, UsageError

_HEADERS = {
    # Plotly writes style sheets of its own.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}


def make_app(watch: BenchState, commands: Commands, views: Views, guard: Guard) -> Flask:
    """The Flask application that serves the page and its data."""
    mimetypes.add_type("text/javascript", ".js")  # Windows's registry may say otherwise
    site = Flask(__name__)
    site.json.sort_keys = False  # pyright: ignore[reportAttributeAccessIssue]
    site.before_request(guard.check)
    site.after_request(_with_headers)
    site.register_error_handler(MccsimError, _refusal)
    site.register_error_handler(HTTPException, _http_refusal)

    @site.get("/")
    def page() -> Response:
        return site.send_static_file("index.html")

    @site.get("/plotly.js")
    def chart_library() -> Response:
        return send_file(str(files("plotly") / "package_data" / "plotly.min.js"))

    @site.get("/api/bench")
    def bench() -> View:
        return views.bench()

    @site.get("/api/trend")
    def trend() -> View:
        seconds = request.args.get("seconds", KEPT_SECONDS, int)
        return views.trend(_argument("cubicle"), max(0, min(seconds, KEPT_SECONDS)))

    @site.get("/api/faults")
    def faults() -> View:
        return views.faults(_argument("cubicle"))

    @site.get("/api/registers")
    def registers() -> View:
        page = request.args.get("page", 0, int)
        return views.registers(_argument("cubicle"), _argument("find").strip(), page)

    @site.get("/api/bus")
    def bus() -> View:
        return views.bus(_argument("bus"), errors_only=_argument("errors") == "true")

    @site.post("/api/orders")
    def order() -> View:
        order = request.get_json()
        if not isinstance(order, dict):
            raise UsageError("an order is a JSON object")
        commands.carry_out(order)
        views.forget()
        return {}

    @site.get("/trend.csv")
    def trend_file() -> Response:
        tracked = watch.find(_argument("cubicle"))
        name = tracked.cubicle.name
        return _download(tracked.trend.as_csv(name).encode("utf-8-sig"), name, "csv", "text/csv")

    @site.get("/trace.pcap")
    def trace_file() -> Response:
        traffic = watch.traffic_on(_argument("bus"))
        return _download(
            traffic.as_pcap(), traffic.bus.name, "pcap", "application/vnd.tcpdump.pcap"
        )

    return site


def _argument(name: str) -> str:
    return request.args.get(name, "")


def _download(data: bytes, name: str, suffix: str, media_type: str) -> Response:
    stem = re.sub(r"\W+", "-", name).strip("-") or "mccsim"
    return send_file(io.BytesIO(data), media_type, True, f"{stem}.{suffix}")


def _with_headers(response: Response) -> Response:
    response.headers.update(_HEADERS)
    return response


def _refusal(error: MccsimError) -> Response:
    return Response(
        str(error), 400 if isinstance(error, UsageError) else 502, mimetype="text/plain"
    )


def _http_refusal(error: HTTPException) -> Response:
    return Response(error.description, error.code, mimetype="text/plain")
