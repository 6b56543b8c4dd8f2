import pytest

from chainpath import ChainpathError
from chainpath.emulation import capabilities
from tests.support import lacking


@pytest.fixture(scope="session", autouse=True)
def can_emulate():
    try:
        capabilities.require_emulation()
    except ChainpathError as error:
        lacking(str(error))
