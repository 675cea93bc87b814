from tests.support.docs import demo_workspace


def prepare(folder, shared_data):
    demo_workspace(folder / "network")
