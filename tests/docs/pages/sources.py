from tests.support.docs import demo_workspace
from tests.support.simulated_network import FIRST, simulate_archive


def prepare(folder, shared_data):
    demo_workspace(folder / "network")
    simulate_archive(folder / "incoming/2024/060", [FIRST])
