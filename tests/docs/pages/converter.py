import shutil

from tests.support.converter import PASSWORD
from tests.support.docs import demo_workspace

TYPED = f"{PASSWORD}\n"


def prepare(folder, shared_data):
    shutil.copytree(demo_workspace(folder / "network") / "models/v1", folder / "model")
