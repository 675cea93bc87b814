"""The administration pages: list, search, upload, publish and withdraw."""

import hmac
from dataclasses import dataclass
from typing import Annotated, Literal
from urllib.parse import urlsplit

from fastapi import APIRouter, Depends, Form, HTTPException, Request, Response, UploadFile
from fastapi.responses import RedirectResponse
from pydantic import BaseModel

from semidyn.core.assumptions import hear_assumptions
from semidyn.core.errors import SemidynError
from semidyn.core.time import optional_time, parse_time
from semidyn.model import ModelStore
from semidyn.store.workspace import Workspace
from semidyn_app.web.accounts import (
    LOCKOUT_S,
    SESSION_S,
    Accounts,
    Session,
    Sessions,
    TooManyAttemptsError,
)
from semidyn_app.web.catalogue import Entry, WorkspaceCatalogue
from semidyn_app.web.pages import render, without_folders
from semidyn_app.web.uploads import GridFacts, model_from_upload

router = APIRouter(prefix="/admin", include_in_schema=False)
_COOKIE = "semidyn_session"
_ACTIONS_SHOWN = 50


class Administration:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        self.store = ModelStore(workspace.models_dir)
        self.accounts = Accounts(workspace)
        self.sessions = Sessions(self.accounts)


@dataclass(frozen=True)
class Visit:
    request: Request
    office: Administration
    session: Session | None

    @property
    def address(self) -> str:
        return self.request.client.host if self.request.client else ""

    def signed_in(self, form_token: str) -> Session:
        if self.session is None:
            raise HTTPException(403, "You are not signed in.")
        if not hmac.compare_digest(form_token.encode(), self.session.form_token.encode()):
            raise HTTPException(403, "This form is not from this session. Reload the page.")
        return self.session

    def page(self, status: int = 200, message: str = "", search: str = "") -> Response:
        if self.session is None:
            return render(self.request, "sign_in.html", status, message=message)
        entries = WorkspaceCatalogue(self.office.store).entries()
        return render(
            self.request,
            "admin.html",
            status,
            message=message,
            session=self.session,
            search=search,
            entries=[entry for entry in entries if _matches(entry, search)],
            in_use=self.office.store.current(),
            actions=self.office.accounts.latest_actions(_ACTIONS_SHOWN),
        )


def _visit(request: Request) -> Visit:
    office: Administration | None = request.app.state.administration
    if office is None or not office.accounts.hashes():
        raise HTTPException(404, "Administration is off. Turn it on with `semidyn admin add NAME`.")
    origin, site = request.headers.get("origin"), request.headers.get("sec-fetch-site")
    is_foreign = (
        site != "same-origin" if site else origin and urlsplit(origin).netloc != request.url.netloc
    )
    if request.method != "GET" and is_foreign:
        raise HTTPException(403, "This request came from another site.")
    return Visit(request, office, office.sessions.find(request.cookies.get(_COOKIE, "")))


Visiting = Annotated[Visit, Depends(_visit)]
Text = Annotated[str, Form()]


class Upload(BaseModel):
    file: UploadFile
    form_token: str = ""
    name: str = ""
    first: str = ""
    last: str = ""
    frame: str = ""
    relative_to: str = ""
    order: str = ""


@router.get("")
def front(visit: Visiting, search: str = "") -> Response:
    return visit.page(search=search)


@router.post("/sign-in")
def sign_in(visit: Visiting, name: Text = "", password: Text = "") -> Response:
    try:
        key = visit.office.sessions.sign_in(name[:100], password, visit.address)
    except TooManyAttemptsError:
        return visit.page(429, f"Too many attempts. Try again in {LOCKOUT_S // 60} minutes.")
    if key is None:
        return visit.page(403, "The name or the password is wrong.")
    reply, is_https = _to_front(), visit.request.url.scheme == "https"
    reply.set_cookie(_COOKIE, key, SESSION_S, secure=is_https, httponly=True, samesite="strict")
    return reply


@router.post("/sign-out")
def sign_out(visit: Visiting, form_token: Text = "") -> Response:
    visit.office.accounts.record(visit.signed_in(form_token).name, visit.address, "signed out")
    visit.office.sessions.sign_out(visit.request.cookies[_COOKIE])
    reply = _to_front()
    reply.delete_cookie(_COOKIE)
    return reply


@router.post("/upload")
def upload(visit: Visiting, form: Annotated[Upload, Form()]) -> Response:
    """The upload becomes a new version. It replaces nothing until it is published."""
    session, office = visit.signed_in(form.form_token), visit.office
    filename = form.file.filename or "upload"
    assumed: list[str] = []
    try:
        first, last = optional_time(form.first), optional_time(form.last)
        given = (text.strip() or None for text in (form.frame, form.relative_to, form.order))
        facts = GridFacts(form.name.strip(), first, last, *given)
        with hear_assumptions(assumed.append):
            model = model_from_upload(office.workspace, form.file.file.read(), filename, facts)
        with office.workspace.writing():
            version = office.store.add(model)
    except SemidynError as error:
        office.accounts.record(session.name, visit.address, f"upload of {filename} refused")
        return visit.page(422, without_folders(error))
    office.accounts.record(session.name, visit.address, f"uploaded {filename} as {version.name}")
    return visit.page(201, " ".join([f"Stored as {version.label}.", *model.notes, *assumed]))


@router.post("/change")
def change(
    visit: Visiting,
    action: Annotated[Literal["publish", "withdraw"], Form()],
    version: Text,
    form_token: Text = "",
) -> Response:
    session, office = visit.signed_in(form_token), visit.office
    try:
        with office.workspace.writing():
            (office.store.publish if action == "publish" else office.store.withdraw)(
                version, session.name
            )
    except SemidynError as error:
        return visit.page(422, without_folders(error))
    done = "published" if action == "publish" else "withdrew"
    office.accounts.record(session.name, visit.address, f"{done} {version}")
    return _to_front()


def _to_front() -> Response:
    return RedirectResponse("../admin", 303)


def _matches(entry: Entry, search: str) -> bool:
    """Each word is in the version, name or status; or is a time that the version's data cover."""
    text = f"{entry.version} {entry.name} {entry.status} {entry.created:%Y-%m-%d}".lower()
    return all(word in text or _covers(entry, word) for word in search.lower().split())


def _covers(entry: Entry, word: str) -> bool:
    try:
        time = parse_time(word)
    except SemidynError:
        return False
    return bool(entry.data_start and entry.data_end and entry.data_start <= time <= entry.data_end)
