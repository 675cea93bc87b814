import shutil

import pytest

from tests.support.converter import workspace_with_models


@pytest.fixture(scope="session")
def models_workspace(tmp_path_factory):
    return workspace_with_models(tmp_path_factory.mktemp("models")).root


@pytest.fixture
def workspace(models_workspace, tmp_path):
    return shutil.copytree(models_workspace, tmp_path / "workspace")
