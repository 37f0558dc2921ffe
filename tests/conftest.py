import os
from pathlib import Path

import pytest

# Before NumPy loads: threads that spin make small matrices slow when two workers share two cores.
for variable in "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS":
    os.environ.setdefault(variable, "1")


@pytest.fixture(scope="session")
def sample_folder():
    return Path(__file__).parents[1] / "sample_data"
