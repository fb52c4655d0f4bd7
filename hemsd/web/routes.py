"""The HTTP routes. Their paths, fields and status codes are promises."""

import re
import zlib
from collections.abc import Callable, Mapping
from functools import partial
from http import HTTPStatus
from pathlib import Path
from typing import Any, cast
from wsgiref.types import WSGIApplication

import bottle

from hemsd.control.actions import Action, Respond
from hemsd.control.events import Commanded, Event, PauseSet, PreferenceSet, Requested
from hemsd.daemon.adapter import Context
from hemsd.daemon.adapters import inputs
from hemsd.daemon.dispatcher import NOT_STORED
from hemsd.daemon.views import Json, encode
from hemsd.model.errors import InputError
from hemsd.model.home import Home
from hemsd.settings.fields import parse_level
from hemsd.text.payloads import parse_json
from hemsd.text.quantities import quote
from hemsd.web.access import Access, Refusal
from hemsd.web.board import Board
from hemsd.web.readings import Readings

STATIC = Path(__file__).with_name("static")
ANSWER_WITHIN_S = 5.0

JSON = "application/json"
_TYPES = {
    ".html": "text/html; charset=utf-8",
    ".css": "text/css; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".svg": "image/svg+xml; charset=utf-8",
    ".webmanifest": "application/manifest+json; charset=utf-8",
    ".png": "image/png",
}
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; "
    "manifest-src 'self'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; "
    "trusted-types 'none'"
)
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "X-Frame-Options": "DENY",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cross-Origin-Resource-Policy": "same-origin",
}


def make_app(context: Context, board: Board, readings: Readings | None = None) -> WSGIApplication:
    access = Access(context.config.web)
    # The files hold nothing about the home, and one of them is the form that asks for the token.
    for_files, for_data = (access.check_host,), (access.check_host, access.check_origin, access.check_token)
    app = bottle.Bottle()
    app.config["catchall"] = False

    def add(method: str, path: str, checks: tuple[Callable[[Any], None], ...], answer: Callable[[], Any]) -> None:
        def guarded() -> Any:
            try:
                for check in checks:
                    check(bottle.request.environ)
                return answer()
            except Refusal as refusal:
                return _refused(refusal.status, str(refusal))
            except InputError as error:
                return _refused(HTTPStatus.BAD_REQUEST, str(error))

        app.route(path, method, guarded)

    for file in STATIC.iterdir():
        if file.suffix in _TYPES:
            add("GET", "/" if file.name == "index.html" else f"/static/{file.name}", for_files, partial(_file, file))
    add("GET", "/home-screen", for_files, _page_for_iphones)
    add("GET", "/api/status", for_data, partial(_status, context, board, readings))
    for route in READERS:
        add("POST", f"/api/{route}", for_data, partial(_order, context, route))
    app.default_error_handler = _no_route
    return cast(WSGIApplication, app)


def _status(context: Context, board: Board, readings: Readings | None) -> Any:
    query = bottle.request.query
    document = board.document(context.now(), query.get("since"))
    # They are no part of the revision, or each reading would send the whole plan again.
    return _json(document | {"power_kw": readings.power_kw()} if readings and "power" in query else document)


def _page_for_iphones() -> Any:
    """An iPhone's home screen has a storage of its own. With no manifest it keeps the address, and so the token."""
    return _content(re.sub(rb'<link rel="manifest"[^>]*>', b"", (STATIC / "index.html").read_bytes()), ".html")


def _file(file: Path) -> Any:
    return _content(file.read_bytes(), file.suffix)


def _content(content: bytes, suffix: str) -> Any:
    headers = {"ETag": f'"{zlib.crc32(content):08x}"', "Cache-Control": "no-cache", **_HEADERS}
    if bottle.request.environ.get("HTTP_IF_NONE_MATCH") == headers["ETag"]:
        return bottle.HTTPResponse(b"", HTTPStatus.NOT_MODIFIED, headers)
    return bottle.HTTPResponse(content, headers=headers | {"Content-Type": _TYPES[suffix]})


def _order(context: Context, route: str) -> Any:
    # No form can send this type, and no other site's script may without a permission that is never given.
    if bottle.request.content_type.partition(";")[0].strip() != JSON:
        raise Refusal(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, f"Send the body as JSON, with Content-Type: {JSON}.")
    event = read_order(route, bottle.request.body.read(), context.config.home)
    actions = _submit(context, event)
    if not isinstance(event, Requested | Commanded):
        return _json(_answer("accepted", None if context.stored.all_stored else NOT_STORED))
    respond = next(action for action in actions if isinstance(action, Respond))
    status = HTTPStatus.CONFLICT if respond.status == "rejected" else HTTPStatus.OK
    return _json(_answer(respond.status, respond.reason, respond.id), status)


def _submit(context: Context, event: Event) -> list[Action]:
    answer = context.submit(event)
    try:
        return answer.result(ANSWER_WITHIN_S)
    except TimeoutError:
        # Withdrawn, as nobody expects a start after being told that it failed.
        outcome = "Nothing was changed. Try again." if answer.cancel() else "It may still be carried out."
        raise Refusal(HTTPStatus.SERVICE_UNAVAILABLE, f"hemsd did not answer in time. {outcome}") from None


def _no_route(error: Any) -> Any:
    status = HTTPStatus(error.status_code)
    routes = ", ".join(f"POST /api/{route}" for route in READERS)
    response = _refused(status, f"{status.phrase}. The page is at /, and the routes are GET /api/status, {routes}.")
    if allowed := error.get_header("Allow"):
        response.set_header("Allow", allowed)
    return response


def _refused(status: HTTPStatus, reason: str) -> Any:
    response = _json(_answer("rejected", reason), status)
    if status is HTTPStatus.UNAUTHORIZED:
        response.set_header("WWW-Authenticate", "Bearer")
    return response


def _answer(status: str, reason: str | None, id: str | None = None) -> Json:
    return {"id": id, "status": status, "reason": reason}


def _json(document: Json, status: HTTPStatus = HTTPStatus.OK) -> Any:
    return bottle.HTTPResponse(
        encode(document), int(status), {"Content-Type": JSON, "Cache-Control": "no-store", **_HEADERS}
    )


def read_order(route: str, body: bytes, home: Home) -> Event:
    """By the same rules as its MQTT counterpart. `route` is one of `READERS`. Raises `InputError`."""
    fields = parse_json(body)
    if not isinstance(fields, dict):
        raise InputError(f"The body has to be a JSON object, not {quote(fields)}.")
    try:
        encode(fields)
    except ValueError:
        raise InputError("The body holds a number that is not finite.") from None
    return READERS[route](fields, home)


def _request(fields: Json, home: Home) -> Event:
    name = _take_appliance(fields, home)
    return inputs.read_request(name, encode(fields), home.zone)


def _command(fields: Json, home: Home) -> Event:
    named = {"appliance": fields.pop("appliance", None)}
    command = inputs.read_command(encode(_only(fields, "command")))
    # It is for a plug whose appliance may have left the settings. The controller knows which those are.
    may_be_gone = command == "forget_plug" and named["appliance"] is not None
    return Commanded(parse_level(named["appliance"]) if may_be_gone else _take_appliance(named, home), command)


def _preference(fields: Json, home: Home) -> Event:
    return PreferenceSet(inputs.read_preference(encode(_only(fields, "preference"))))


def _pause(fields: Json, home: Home) -> Event:
    paused = _only(fields, "paused")
    if not isinstance(paused, bool):
        raise InputError(f"paused is true or false, not {quote(paused)}.")
    return PauseSet(paused)


READERS: Mapping[str, Callable[[Json, Home], Event]] = {
    "request": _request,
    "command": _command,
    "preference": _preference,
    "pause": _pause,
}


def _take_appliance(fields: Json, home: Home) -> str:
    # The controller would refuse an unknown name too, but on an MQTT topic made from it.
    name = fields.pop("appliance", None)
    if isinstance(name, str) and name in home.appliances:
        return name
    fault = "The field appliance is missing." if name is None else f"{quote(name)} is not an appliance."
    raise InputError(f"{fault} The appliances are: {', '.join(home.appliances)}.")


def _only(fields: Json, name: str) -> Any:
    for other in fields:
        if other != name:
            raise InputError(f"{quote(other)} is not a field of this route. Use {name}.")
    if name not in fields:
        raise InputError(f"The field {name} is missing.")
    return fields[name]
