"""The unit and the container files agree with the product. Nothing is started."""

import json
import re
import shlex
import tomllib

import yaml
from prefect.settings import Settings

from tests.docs.manual import ROOT, command_tree, parse


def read(name):
    return (ROOT / "deployments" / name).read_text("utf-8").replace("\\\n", " ")


def values(name, prefix):
    return re.findall(rf"^{prefix}(.*)", read(name), re.MULTILINE)


def services():
    return yaml.safe_load(read("compose.yaml"))["services"]


def test_the_unit_and_the_image_start_serve():
    unit = shlex.split(*values("semidyn.service", "ExecStart="))
    image = json.loads(*values("Dockerfile", "CMD "))
    assert [parse(words[1:]).command for words in (unit, image)] == ["serve", "serve"]


def test_the_images_prefect_unpacks_its_dashboard_where_the_user_can_write(monkeypatch):
    for pair in " ".join(values("Dockerfile", "ENV ")).split():
        if pair.startswith("PREFECT_SERVER_"):
            monkeypatch.setenv(*pair.split("="))
    assert Settings().server.ui.static_directory.startswith("/tmp/")


def test_the_build_context_holds_just_what_pip_needs():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    packages = settings["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    files = [settings["project"]["readme"], *settings["project"]["license-files"]]
    first, *let_in = values("Dockerfile.dockerignore", "(?=[^#\n])")
    assert first == "*"
    assert set(let_in) == {
        f"!{name}" for name in (*packages, *files, "pyproject.toml", "constraints.txt")
    }


def test_compose_publishes_the_ports_of_serve_on_loopback_only():
    port = next(each.default for each in command_tree()["serve"].params if each.name == "port")
    published = {name: each["ports"] for name, each in services().items() if "ports" in each}
    assert published == {
        "prefect": [f"127.0.0.1:{port}:{port}"],
        "report": [f"127.0.0.1:{port + 1}:{port + 1}"],
    }
