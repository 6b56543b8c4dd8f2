import os

import pytest

from chainpath import ChainpathError
from chainpath.emulation import capabilities


@pytest.fixture(scope="session", autouse=True)
def can_emulate():
    try:
        capabilities.require_emulation()
    except ChainpathError as error:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(str(error))
