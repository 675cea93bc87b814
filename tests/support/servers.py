"""Real servers on loopback that serve a folder, and misbehave on request.

with ftp_server(folder) as server:
    url = f"{server.url}/obs"
    server.faults["abcd0010.10o.gz"] = ["drop", "stall"]  # its next two downloads
"""

import datetime
import email.utils
import html
import ipaddress
import logging
import os
import socket
import ssl
import threading
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import quote, unquote

LOOPBACK = "127.0.0.1"
SIGN_IN_PAGE = b"<!DOCTYPE html>\n<html><body><form>Please sign in</form></body></html>"


@dataclass
class Server:
    url: str = ""
    port: int = 0
    downloads: list = field(default_factory=list)
    """The name of each file asked for, once for each transfer."""
    connections: int = 0
    sign_ins: int = 0
    faults: dict = field(default_factory=dict)
    """By file name, what to do instead of sending it: "stall", "drop", "busy" or "sign-in"."""
    authorizations: list = field(default_factory=list)
    stopping: threading.Event = field(default_factory=threading.Event)

    def next_fault(self, name):
        self.downloads.append(name)
        return self.faults[name].pop(0) if self.faults.get(name) else None


def make_certificate(folder):
    """A self-signed certificate for 127.0.0.1 with its key, in one PEM file."""
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import ec

    key = ec.generate_private_key(ec.SECP256R1())
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "test")])
    now, day = datetime.datetime.now(datetime.UTC), datetime.timedelta(days=1)
    address = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address(LOOPBACK))])
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
    certificate = builder.add_extension(address, critical=False).sign(key, hashes.SHA256())
    pem = serialization.Encoding.PEM
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    path = Path(folder, "loopback.pem")
    path.write_bytes(certificate.public_bytes(pem) + secret)
    return path


@contextmanager
def ftp_server(folder, user=None, password=None, certificate=None, without=(), most_clients=0):
    """FTP, or FTPS with a certificate. `without` names commands that the server lacks."""
    from pyftpdlib import handlers
    from pyftpdlib.authorizers import DummyAuthorizer
    from pyftpdlib.ioloop import IOLoop
    from pyftpdlib.servers import FTPServer

    logging.getLogger("pyftpdlib").addHandler(logging.NullHandler())
    logging.getLogger("pyftpdlib").propagate = False
    state = Server()
    base = handlers.TLS_FTPHandler if certificate else handlers.FTPHandler

    class Handler(base):
        authorizer = DummyAuthorizer()
        auth_failed_timeout = 0
        proto_cmds = {k: v for k, v in base.proto_cmds.items() if k not in without}  # noqa: RUF012
        certfile, ssl_context = str(certificate), None
        tls_control_required = tls_data_required = bool(certificate)

        def on_connect(self):
            state.connections += 1

        def ftp_PASS(self, line):  # noqa: N802
            state.sign_ins += 1
            super().ftp_PASS(line)

        def ftp_RETR(self, file):  # noqa: N802
            fault = state.next_fault(Path(file).name)
            if fault == "busy":
                self.respond("421 Too many users.")
            elif fault == "drop":  # half the file, and a server that thinks all went well
                content = Path(file).read_bytes()
                self.push_dtp_data(content[: len(content) // 2], cmd="RETR")
            elif fault == "sign-in":
                self.push_dtp_data(SIGN_IN_PAGE.ljust(Path(file).stat().st_size), cmd="RETR")
            elif fault is None:
                super().ftp_RETR(file)

    if user:
        Handler.authorizer.add_user(user, password, str(folder))
    else:
        Handler.authorizer.add_anonymous(str(folder))

    class Files(Handler.abstracted_fs):
        def chdir(self, path):
            """The stock one changes the whole process's folder for a moment, under the tests."""
            with os.scandir(path):
                self.cwd = self.fs2ftp(path)

    Handler.abstracted_fs = Files
    server = FTPServer((LOOPBACK, 0), Handler, ioloop=IOLoop())
    server.max_cons_per_ip = most_clients
    state.port = server.address[1]
    state.url = f"{'ftps' if certificate else 'ftp'}://{LOOPBACK}:{state.port}"

    def serve():
        while not state.stopping.is_set():
            server.ioloop.loop(timeout=0.02, blocking=False)
        server.close_all()

    with _running(serve, state):
        yield state


@contextmanager
def _running(serve, state, stop=lambda: None):
    thread = threading.Thread(target=serve, daemon=True)
    thread.start()
    try:
        yield
    finally:
        state.stopping.set()
        stop()
        thread.join()


class _WebHandler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def setup(self):
        super().setup()
        self.state.connections += 1

    def log_message(self, *_):
        pass

    def answer(self, code, body=b"", **headers):
        self.send_response(code)
        for name, value in ({"Content_Length": len(body)} | headers).items():
            self.send_header(name.replace("_", "-"), str(value))
        self.end_headers()
        self.wfile.write(body)

    def do_GET(self):
        self.state.authorizations.append(self.headers["Authorization"])
        path = Path(self.folder, unquote(self.path).lstrip("/"))
        if self.redirect_to:
            self.answer(302, Location=self.redirect_to + self.path)
        elif self.authorization and self.headers["Authorization"] != self.authorization:
            self.answer(401, SIGN_IN_PAGE)
        elif path.is_file():
            self.send_file(path)
        elif path.is_dir() and self.index:
            links = (f'<a href="{quote(c.name)}">{html.escape(c.name)}</a>' for c in path.iterdir())
            self.answer(200, f'<html><a href="../">up</a>{"".join(links)}</html>'.encode())
        else:
            self.answer(404, b"<html>Not found</html>")

    def send_file(self, path):
        status, content = path.stat(), path.read_bytes()
        tag = f'"{status.st_size}-{status.st_mtime_ns}"'
        if self.headers["If-None-Match"] == tag:
            return self.answer(304)
        fault = self.state.next_fault(path.name)
        if fault == "busy":
            return self.answer(503)
        if fault == "sign-in":
            return self.answer(200, SIGN_IN_PAGE)
        modified = email.utils.formatdate(status.st_mtime, usegmt=True)
        sent = content[: len(content) // 2] if fault else content
        self.answer(200, sent, Content_Length=len(content), ETag=tag, Last_Modified=modified)
        if fault == "stall":
            self.state.stopping.wait()
        self.close_connection = bool(fault)
        return None


@contextmanager
def web_server(folder, certificate=None, authorization=None, index=True, redirect_to=None):
    """HTTP, or HTTPS with a certificate. `authorization` is the header that it demands."""
    state = Server()
    settings = {"authorization": authorization, "index": index, "redirect_to": redirect_to}
    handler = type("Handler", (_WebHandler,), {"state": state, "folder": folder, **settings})
    with ThreadingHTTPServer((LOOPBACK, 0), handler) as server:
        server.handle_error = lambda *_: None
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(certificate)
            server.socket = context.wrap_socket(server.socket, server_side=True)
        state.port = server.server_address[1]
        state.url = f"{'https' if certificate else 'http'}://{LOOPBACK}:{state.port}"
        with _running(lambda: server.serve_forever(0.02), state, server.shutdown):
            yield state


def _sftp_files(folder, state):
    import paramiko

    class Handle(paramiko.SFTPHandle):
        def read(self, offset, length):
            if self.fault == "stall":
                state.stopping.wait()
            if self.fault == "drop":
                self.transport.close()
            return super().read(offset, length)

    class Files(paramiko.SFTPServerInterface):
        def __init__(self, server):
            self.transport = server.transport

        def stat(self, path):
            local = Path(folder, path.lstrip("/"))
            if not local.exists():
                return paramiko.SFTP_NO_SUCH_FILE
            return paramiko.SFTPAttributes.from_stat(local.stat(), local.name)

        def list_folder(self, path):
            local = Path(folder, path.lstrip("/"))
            if not local.is_dir():
                return paramiko.SFTP_NO_SUCH_FILE
            return [self.stat(f"{path}/{child.name}") for child in local.iterdir()]

        def open(self, path, flags, attr):
            handle = Handle(flags)
            handle.fault, handle.transport = state.next_fault(Path(path).name), self.transport
            handle.readfile = Path(folder, path.lstrip("/")).open("rb")  # noqa: SIM115
            return handle

    return Files


@contextmanager
def sftp_server(folder, known_hosts, user="survey", password=None, client_key=None):
    """Writes its own host key to `known_hosts`."""
    import paramiko

    state = Server()
    host_key = paramiko.ECDSAKey.generate()
    transports = []

    class Doorman(paramiko.ServerInterface):
        def __init__(self, transport):
            self.transport = transport

        def get_allowed_auths(self, username):
            return "password,publickey"

        def admit(self, is_right):
            state.sign_ins += 1
            return paramiko.AUTH_SUCCESSFUL if is_right else paramiko.AUTH_FAILED

        def check_auth_password(self, username, given):
            return self.admit((username, given) == (user, password))

        def check_auth_publickey(self, username, key):
            return self.admit(username == user and key == client_key)

        def check_channel_request(self, kind, chanid):
            return paramiko.OPEN_SUCCEEDED

    def serve():
        while not state.stopping.is_set():
            with suppress(TimeoutError):
                transport = paramiko.Transport(listener.accept()[0])
                state.connections += 1
                transports.append(transport)
                transport.add_server_key(host_key)
                transport.set_subsystem_handler(
                    "sftp", paramiko.SFTPServer, _sftp_files(folder, state)
                )
                transport.start_server(threading.Event(), Doorman(transport))
        for transport in transports:
            transport.close()

    with socket.create_server((LOOPBACK, 0)) as listener:
        listener.settimeout(0.02)
        state.port = listener.getsockname()[1]
        state.url = f"sftp://{LOOPBACK}:{state.port}"
        entry = f"[{LOOPBACK}]:{state.port} {host_key.get_name()} {host_key.get_base64()}\n"
        Path(known_hosts).write_text(entry)
        with _running(serve, state):
            yield state
