import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest


def pytest_configure(config):
    config.addinivalue_line("markers", "julia: needs a Julia that `tep julia setup` has set up")


def pytest_collection_modifyitems(items):
    marked = [item for item in items if item.get_closest_marker("julia")]
    if marked:
        from tep.engines.julia import is_ready

        if not is_ready():
            for item in marked:
                item.add_marker(pytest.mark.skip(reason="Julia is not set up; run `tep julia setup`"))


@pytest.fixture(params=["python", pytest.param("julia", marks=pytest.mark.julia)])
def engine(request):
    """Each engine's name in turn."""
    return request.param
