import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The reference results beside the checkout."""
    folder = Path(__file__).parents[2] / "shared"
    if not (folder / "cases").is_dir():
        pytest.skip("the reference results are not beside the checkout, in ../shared")
    return folder


@pytest.fixture(scope="session")
def mf6():
    """The MODFLOW 6 executable."""
    return shutil.which("mf6") or pytest.skip("mf6 is not on the PATH")
