"""How much a visitor may send."""

from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from semidyn.archive.packings import UnpackLimits

UPLOAD_MB = 25
UNPACKED_MB = 100
MOST_POINTS = 250_000
UNPACKING = UnpackLimits(size_bytes=UNPACKED_MB << 20, members=500, nesting=2)


class BodyLimit:
    """Counts the bytes as they arrive, since a request need not state its length truly."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        received_bytes = 0

        async def counted() -> Message:
            nonlocal received_bytes
            message = await receive()
            received_bytes += len(message.get("body", b""))
            if received_bytes > UPLOAD_MB << 20:
                raise HTTPException(413, f"The upload is over {UPLOAD_MB} MB. Split or zip it.")
            return message

        await self._app(scope, counted, send)
