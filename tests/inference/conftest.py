import warnings

import pytest

from rhobar import RhobarWarning


@pytest.fixture(autouse=True)
def _unexpected_warnings_fail():
    with warnings.catch_warnings():
        warnings.simplefilter("error", RhobarWarning)
        warnings.simplefilter("error", RuntimeWarning)
        yield
