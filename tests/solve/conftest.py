import pytest

from tests.support.gnss import Simulation


@pytest.fixture(scope="session")
def simulation(tmp_path_factory):
    """Four stations for a day, at a rate that keeps the tests quick."""
    return Simulation.of(tmp_path_factory.mktemp("simulation"), interval_s=300)


@pytest.fixture(scope="session")
def clean(simulation):
    return simulation.solve()
