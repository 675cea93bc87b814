import pytest

from tests.support.simulated_network import simulate_archive, workspace_with_archive


@pytest.fixture(scope="session")
def archive(tmp_path_factory):
    return simulate_archive(tmp_path_factory.mktemp("archive"))


@pytest.fixture
def workspace(archive, prefect_api, tmp_path):
    return workspace_with_archive(tmp_path / "workspace", archive)
