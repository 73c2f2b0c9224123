import os

from resketch.pipeline.forkserver import server

# One BLAS thread, as in the workflow's jobs. It must be set before numpy is imported.
os.environ.update(server.ONE_THREAD)

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty current folder, with a space in its name."""
    folder = tmp_path / "my work"
    folder.mkdir()
    monkeypatch.chdir(folder)
    return folder


@pytest.fixture
def small_stays_sparse(monkeypatch):
    """A small sparse matrix takes the paths of a large one, in several panels."""
    monkeypatch.setattr("resketch.solvers.sparse.SMALL", 0)
    monkeypatch.setattr("resketch.solvers.sparse._PANEL", 500)


def pytest_xdist_auto_num_workers():
    """One more than the cores, as many tests wait for a command."""
    return (os.cpu_count() or 1) + 1


@pytest.fixture(scope="session")
def _helper():
    with server.helper():
        yield os.environ.pop(server.VARIABLE, None)


@pytest.fixture
def quick_jobs(_helper, monkeypatch):
    """Jobs are forked from one process for all tests."""
    if _helper:
        monkeypatch.setenv(server.VARIABLE, _helper)


@pytest.fixture
def forgetting():
    """The kinds that a test defines are forgotten after it."""
    from resketch import components
    from resketch.plugins.classes import CLASSES

    known = list(components._REGISTERED)
    yield
    components._REGISTERED[:] = [m for m in components._REGISTERED if m in known or not components.is_plugin(m)]
    CLASSES.clear()
