import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of public networks and benchmarks, which are not ours to ship."""
    folder = os.environ.get("LINKLAB_DATA")
    if not folder:
        pytest.skip("LINKLAB_DATA does not name the folder of public test data")
    return Path(folder).resolve()
