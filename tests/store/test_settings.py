import re
import tomllib

import pytest

from semidyn.core.errors import InputError
from semidyn.store.settings import Settings
from semidyn.store.workspace import Workspace


def test_the_written_file_explains_every_setting_and_sets_none(cli, tmp_path):
    assert cli("init", tmp_path).exit_code == 0
    text = (tmp_path / "semidyn.toml").read_text("utf-8")
    assert Workspace.open(tmp_path).settings == Settings()
    for name, field in Settings.model_fields.items():
        for key, setting in getattr(field.annotation, "model_fields", {name: field}).items():
            assert setting.description, key
            assert re.search(rf"^# ({key} = \S|\[\[{name}\.{key}\]\])", text, re.MULTILINE), key


def test_every_commented_default_and_example_is_valid(cli, tmp_path):
    cli("init", tmp_path)
    text = re.sub(r"^# ", "", (tmp_path / "semidyn.toml").read_text("utf-8"), flags=re.MULTILINE)
    settings = Settings.model_validate(tomllib.loads(text))
    assert settings.products.sources == Settings().products.sources
    assert settings.model.reference_epoch.isoformat() == "2010-01-01T00:00:00+00:00"


def test_the_preset_survives_the_file_and_is_never_overwritten(cli, tmp_path):
    cli("init", tmp_path, "--preset", "taiwan")
    assert Workspace.open(tmp_path).settings.datum.held_stations[:2] == ("KMNM", "LSB0")
    again = cli("init", tmp_path)
    assert again.exit_code == 2
    assert "already here" in again.stderr


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_settings_saved_on_windows_are_read(tmp_path, encoding):
    (tmp_path / "semidyn.toml").write_bytes('name = "臺灣"\r\n'.encode(encoding))
    assert Workspace.open(tmp_path).settings.name == "臺灣"


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (
            b"[solve]\ncutof_deg = 5",
            r"solve.cutof_deg is not a setting \(did you mean solve.cutoff_deg",
        ),
        (b"[solve]\ncutoff_deg = 95", "solve.cutoff_deg: .* 30"),
        (b'time_zone = "Taipei"', "time_zone: use a name like"),
        (b'[nightly]\ntimes = ["3 am"]', 'like "03:00"'),
        (b'name = "C:\\data"', r"not valid TOML.*line 1"),
        ('\nname = "臺灣"'.encode("big5"), "line 2: is not UTF-8"),
    ],
)
def test_a_bad_setting_is_named_with_its_file(tmp_path, content, words):
    (tmp_path / "semidyn.toml").write_bytes(content)
    with pytest.raises(InputError, match=rf"semidyn\.toml.*{words}"):
        Workspace.open(tmp_path)


def test_a_password_put_in_the_settings_is_not_repeated(cli, tmp_path):
    source = '[[observations.sources]]\nurl = "ftp://127.0.0.1/"\npassword = "hunter2"'
    (tmp_path / "semidyn.toml").write_text(source)
    result = cli("-w", tmp_path, "status")
    assert "env:NAME" in result.stderr
    assert "hunter2" not in result.stderr


def test_a_newer_format_is_refused(cli, tmp_path):
    cli("init", tmp_path)
    (tmp_path / "workspace.json").write_text('{"format": 2}')
    result = cli("-w", tmp_path, "status")
    assert result.exit_code == 2
    assert "has format 2; this semidyn reads up to 1. Upgrade semidyn." in result.stderr
