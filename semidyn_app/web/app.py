"""Puts the converter, its interface and its administration together."""

from collections.abc import Awaitable, Callable, Sequence
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.staticfiles import StaticFiles
from fastapi_offline import FastAPIOffline
from starlette.exceptions import HTTPException
from starlette.middleware.trustedhost import TrustedHostMiddleware

from semidyn import __version__
from semidyn.core.errors import InputError, SemidynError
from semidyn.model import ModelStore
from semidyn.store.workspace import Workspace
from semidyn_app.web import admin, api, pages
from semidyn_app.web.catalogue import NoModelError, SingleCatalogue, WorkspaceCatalogue
from semidyn_app.web.limits import BodyLimit

LOOPBACK_NAMES = ("127.0.0.1", "localhost", "[::1]")
_POLICY = "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'; form-action 'self'"
# Swagger UI starts itself from a script, and styles itself, within its page.
_DOCS_POLICY = _POLICY.replace("'self';", "'self' 'unsafe-inline';", 1)
_FLAG_NAMES = {"--from-crs": "the input's coordinate system (from_crs)"}
_FLAG_NAMES |= {"--from-epoch": "from_epoch", "--to-epoch": "to_epoch"}


def create_app(source: Workspace | Path, host_names: Sequence[str] = LOOPBACK_NAMES) -> FastAPI:
    """Serve a workspace's versions, or one model with no administration.

    Only `host_names` are answered, so that no other site can pass for this one by its DNS.
    """
    app: FastAPI = FastAPIOffline(
        title="semidyn converter",
        summary="Moves points between epochs with a deformation model.",
        version=__version__,
        redoc_url=None,
        swagger_ui_parameters={"validatorUrl": None},
    )
    if isinstance(source, Workspace):
        app.state.catalogue = WorkspaceCatalogue(ModelStore(source.models_dir))
        app.state.administration = admin.Administration(source)
    else:
        app.state.catalogue, app.state.administration = SingleCatalogue(source), None
    for router in (pages.router, api.router, admin.router):
        app.include_router(router)
    app.mount("/static", StaticFiles(directory=Path(__file__).with_name("static")))
    for kind in (SemidynError, HTTPException, RequestValidationError):
        app.add_exception_handler(kind, _refusal)
    app.add_middleware(BodyLimit)
    app.middleware("http")(_with_safety_headers)
    app.add_middleware(TrustedHostMiddleware, allowed_hosts=list(host_names))
    return app


async def _with_safety_headers(
    request: Request, answer: Callable[[Request], Awaitable[Response]]
) -> Response:
    reply = await answer(request)
    reply.headers["Content-Security-Policy"] = (
        _DOCS_POLICY if request.url.path == "/docs" else _POLICY
    )
    reply.headers["X-Content-Type-Options"] = "nosniff"
    reply.headers["Cache-Control"] = (
        "no-store" if request.url.path.startswith("/admin") else "no-cache"
    )
    return reply


def _refusal(request: Request, error: Exception) -> Response:
    """Always `{"detail": text}`, or a page for the administration."""
    if isinstance(error, HTTPException):
        status, text = error.status_code, error.detail
    elif isinstance(error, RequestValidationError):
        faults = [f"{'.'.join(map(str, f['loc'][1:]))}: {f['msg']}" for f in error.errors()[:5]]
        status, text = 422, "; ".join(faults)
    else:
        assert isinstance(error, SemidynError)
        is_visitors = isinstance(error, InputError)
        status = 404 if isinstance(error, NoModelError) else 422 if is_visitors else 500
        text = pages.without_folders(error)
        for flag, name in _FLAG_NAMES.items():
            text = text.replace(flag, name)
    if request.url.path.startswith("/admin"):
        return pages.render(request, "refused.html", status, message=text)
    return JSONResponse({"detail": text}, status)
