"""Finds a source's secrets where its settings say they are."""

import netrc
import os
from collections.abc import Callable
from pathlib import Path

from semidyn.archive.address import Address
from semidyn.archive.connection import Login, RefusedError
from semidyn.archive.options import Source

BlockReader = Callable[[str], str]
"""Gives the value of the Prefect Secret block of a name."""


def login_for(source: Source, address: Address, read_block: BlockReader | None) -> Login:
    user = source.user or address.user
    password, token = (_secret(name, read_block) for name in (source.password, source.token))
    if not password and not token and (saved := netrc_login(address.host)):
        return saved if user in ("", saved.user) else Login(user)
    return Login(user, password, token)


def _secret(reference: str, read_block: BlockReader | None) -> str:
    kind, _, name = reference.partition(":")
    if not reference:
        return ""
    if kind == "env":
        value = os.environ.get(name, "")
        if not value:
            raise RefusedError(f"the environment variable {name} is not set")
    elif read_block is None:
        raise RefusedError(f"the Prefect block {name} needs a reader for blocks")
    else:
        try:
            value = read_block(name)
        except Exception as error:  # Its message is not shown: it might quote the secret.
            cause = f"the Prefect block {name} cannot be read ({type(error).__name__})"
            raise RefusedError(cause) from None
    value = value.strip("\r\n")
    if not value.isprintable():
        raise RefusedError(f"the secret in {reference} holds a line break or a control character")
    return value


def netrc_login(host: str) -> Login | None:
    """Only an entry for this very host: `default` would hand a password to any server."""
    names = [os.environ["NETRC"]] if "NETRC" in os.environ else ["~/.netrc", "~/_netrc"]
    for path in (Path(name).expanduser() for name in names):
        if host and path.is_file():
            try:
                entry = netrc.netrc(path).hosts.get(host)
            except (netrc.NetrcParseError, OSError, UnicodeError):
                raise RefusedError(f"{path} is not a readable netrc file") from None
            return Login(entry[0], entry[2] or "") if entry else None
    return None


def without_secrets(message: str, login: Login) -> str:
    """Some servers repeat what they were sent."""
    for secret in filter(None, (login.password, login.token)):
        message = message.replace(secret, "***")
    return message
