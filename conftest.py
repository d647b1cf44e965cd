"""Settings for every test, the examples in docstrings included."""

import os
import shutil
import tempfile

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_configure(config):
    """Set before JAX is imported, and through the environment, so that subprocesses follow."""
    os.environ["JAX_NUMPY_RANK_PROMOTION"] = "raise"
    os.environ["JAX_ENABLE_X64"] = "0"
    os.environ.pop("GHZJAX_CACHE_DIR", None)
    os.environ["MPLBACKEND"] = "agg"
    os.environ["XLA_PYTHON_CLIENT_PREALLOCATE"] = "false"
    if not hasattr(
        config, "workerinput"
    ):  # compiling is most of the suite's time, so its processes share that
        os.environ["JAX_COMPILATION_CACHE_DIR"] = folder = tempfile.mkdtemp(prefix="ghzjax-tests-")
        os.environ["JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS"] = "0.3"
        config.add_cleanup(lambda: shutil.rmtree(folder, ignore_errors=True))


@pytest.fixture
def x64():
    import jax

    with jax.enable_x64(True):
        yield
