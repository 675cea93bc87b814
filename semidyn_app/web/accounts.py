"""Administrators: their hashed passwords, their sessions, and the record of what they did."""

import hashlib
import hmac
import json
import re
import secrets
import threading
import time
from collections import deque
from dataclasses import asdict, dataclass
from datetime import UTC, datetime

from semidyn.core.errors import InputError
from semidyn.core.files import atomic_path
from semidyn.core.time import format_time
from semidyn.store.workspace import Workspace

SHORTEST_PASSWORD = 12
MOST_ATTEMPTS = 5
LOCKOUT_S = 900
SESSION_S = 8 * 3600
# OWASP's scrypt setting for 32 MiB. It is stored with each hash, so that it can be raised.
_COST = (2**15, 8, 3)
_NAME = re.compile(r"[\w.@-]{1,64}")


@dataclass(frozen=True)
class Action:
    time: str
    who: str
    address: str
    what: str


class Accounts:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._path = workspace.root / "admin" / "passwords.json"
        self._log = workspace.root / "admin" / "actions.jsonl"

    def hashes(self) -> dict[str, str]:
        try:
            return dict(json.loads(self._path.read_bytes())) if self._path.exists() else {}
        except (ValueError, TypeError) as error:
            raise InputError(
                "is damaged", "Delete it and set the passwords again.", self._path
            ) from error

    def set_password(self, name: str, password: str) -> None:
        if not _NAME.fullmatch(name):
            raise InputError("that is not a usable name", "Use letters, digits and . @ - _ only.")
        if len(password) < SHORTEST_PASSWORD:
            raise InputError(
                "the password is too short", f"Use {SHORTEST_PASSWORD} or more characters."
            )
        with self._workspace.writing():
            self._save(self.hashes() | {name: _hashed(password, secrets.token_hex(16), *_COST)})
        self.record(name, "command line", "password set")

    def remove(self, name: str) -> None:
        with self._workspace.writing():
            hashes = self.hashes()
            if hashes.pop(name, None) is None:
                raise InputError(f"there is no administrator {name}", "See `semidyn admin list`.")
            self._save(hashes)
        self.record(name, "command line", "removed")

    def verify(self, name: str, password: str) -> bool:
        """Takes as long for an unknown name, so that timing does not tell which names exist."""
        stored = self.hashes().get(name, "$".join(map(str, ["scrypt", *_COST, "0", ""])))
        _, n, r, p, salt, _ = stored.split("$")
        return hmac.compare_digest(_hashed(password, salt, int(n), int(r), int(p)), stored)

    def record(self, who: str, address: str, what: str) -> None:
        action = Action(format_time(datetime.now(UTC)), who, address, what)
        self._log.parent.mkdir(exist_ok=True)
        with self._log.open("a", encoding="utf-8") as log:
            log.write(json.dumps(asdict(action)) + "\n")

    def latest_actions(self, count: int) -> list[Action]:
        lines = self._log.read_text("utf-8").splitlines() if self._log.exists() else []
        whole = [line for line in lines[-count:] if line.count('{"time"') == 1 and line[-1:] == "}"]
        return [Action(**json.loads(line)) for line in reversed(whole)]

    def _save(self, hashes: dict[str, str]) -> None:
        with atomic_path(self._path) as temporary:
            temporary.touch(mode=0o600)
            temporary.write_text(json.dumps(hashes, indent=1))


def _hashed(password: str, salt: str, n: int, r: int, p: int) -> str:
    secret = password.encode(errors="replace")
    key = hashlib.scrypt(secret, salt=salt.encode(), n=n, r=r, p=p, maxmem=256 * n * r)
    return f"scrypt${n}${r}${p}${salt}${key.hex()}"


@dataclass(frozen=True)
class Session:
    name: str
    password_hash: str
    """A session ends when its password is changed or removed."""
    form_token: str
    expires: float


class TooManyAttemptsError(Exception):
    pass


class Sessions:
    """Held in memory: restarting the server signs everyone out."""

    def __init__(self, accounts: Accounts) -> None:
        self._accounts = accounts
        self._open: dict[str, Session] = {}
        self._failures: deque[tuple[float, str, str]] = deque()
        self._one_at_a_time = threading.Lock()

    def sign_in(self, name: str, password: str, address: str) -> str | None:
        """The cookie's value, or None for a wrong name or password."""
        with self._one_at_a_time:
            self._check_attempts(name, address)
            if not self._accounts.verify(name, password):
                self._failures.append((time.time(), name, address))
                # An unknown name is not recorded: it may be a password typed in the wrong box.
                known = name if name in self._accounts.hashes() else "(unknown)"
                self._accounts.record(known, address, "sign-in refused")
                return None
            key, stored = secrets.token_urlsafe(32), self._accounts.hashes()[name]
            self._open = {k: s for k, s in self._open.items() if s.expires > time.time()}
            self._open[key] = Session(
                name, stored, secrets.token_urlsafe(32), time.time() + SESSION_S
            )
        self._accounts.record(name, address, "signed in")
        return key

    def find(self, key: str) -> Session | None:
        session = self._open.get(key)
        if session is None or session.expires < time.time():
            return None
        return (
            session if self._accounts.hashes().get(session.name) == session.password_hash else None
        )

    def sign_out(self, key: str) -> None:
        self._open.pop(key, None)

    def _check_attempts(self, name: str, address: str) -> None:
        while self._failures and self._failures[0][0] < time.time() - LOCKOUT_S:
            self._failures.popleft()
        from_address = sum(each == address for _, _, each in self._failures)
        for_name = sum(each == name for _, each, _ in self._failures)
        # The limit by name is looser, so that one stranger cannot lock an administrator out.
        if from_address >= MOST_ATTEMPTS or for_name >= 4 * MOST_ATTEMPTS:
            raise TooManyAttemptsError
