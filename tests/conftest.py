import gc
import os
import signal
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")
# The tests' matrices are small, and the library's idle threads would spin on the other worker's core.
os.environ.setdefault("OMP_NUM_THREADS", "1")
# A shell's background job ignores Ctrl-C. So would its children, and tests that interrupt them would hang.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_finish():
    """Or each full collection of garbage would go through all tests and libraries again."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="session")
def data():
    """The folder of public networks and benchmarks, which are not ours to ship."""
    folder = os.environ.get("LINKLAB_DATA")
    if not folder:
        pytest.skip("LINKLAB_DATA does not name the folder of public test data")
    return Path(folder).resolve()
