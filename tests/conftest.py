"""Fixtures that several test files share."""

import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def real_data():
    folder = os.environ.get("EXOSNAP_TEST_DATA")
    if not folder:
        pytest.skip("needs real data: set EXOSNAP_TEST_DATA to the folder that holds naco_betapic/")
    return Path(folder).absolute()
