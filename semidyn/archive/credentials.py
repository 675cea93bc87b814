"""Finds a source's secrets where its settings say they are."""

import netrc
import os
from pathlib import Path

from semidyn.archive.address import Address
from semidyn.archive.connection import Login, RefusedError
from semidyn.archive.options import Source
from semidyn.core.secrets import BlockReader, SecretError, read_secret


def login_for(source: Source, address: Address, read_block: BlockReader | None) -> Login:
    user = source.user or address.user
    try:
        password, token = (
            read_secret(name, read_block) for name in (source.password, source.token)
        )
    except SecretError as error:
        raise RefusedError(error.cause) from None
    if not password and not token and (saved := netrc_login(address.host)):
        return saved if user in ("", saved.user) else Login(user)
    return Login(user, password, token)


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
