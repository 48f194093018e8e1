import os

# Tests run in one process per core, so each keeps to one thread.
os.environ.setdefault("FMO_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture
def shared_meshes():
    """Third-party mesh files, kept beside the checkout."""
    folder = Path(__file__).parents[2] / "shared" / "meshes"
    if not folder.is_dir():
        pytest.skip("../shared/meshes is absent")
    return folder
