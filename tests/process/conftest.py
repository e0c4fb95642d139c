import warnings

import pytest

from rhobar import RhobarWarning


@pytest.fixture(autouse=True)
def _in_a_folder_where_unexpected_warnings_fail(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with warnings.catch_warnings():
        warnings.simplefilter("error", RhobarWarning)
        yield
