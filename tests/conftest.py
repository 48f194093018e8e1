import os

# Tests run in one process per core, so each keeps to one thread.
os.environ.setdefault("FMO_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from pathlib import Path

import cloudpickle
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


@pytest.fixture
def studies_in_this_process(monkeypatch):
    """Saves each study the start of its workers. Tasks and answers are still pickled."""
    from fmo_model.studies.task import failure, perform

    def sent(value):
        return cloudpickle.loads(cloudpickle.dumps(value))

    def run_here(tasks, jobs):
        for number, task in enumerate(tasks):
            try:
                answer = sent(perform(sent(task)))
            except Exception as error:
                answer = failure(error)
            yield number, answer

    monkeypatch.setattr("fmo_model.studies.runner.run_locally", run_here)
