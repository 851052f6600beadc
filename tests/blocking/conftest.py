import concurrent.futures

import pytest

import bmatch
from tests.blocking.served import served


@pytest.fixture
def address(tmp_path):
    with served(tmp_path) as address:
        yield address


@pytest.fixture
def fleet(address):
    with bmatch.blocking.Fleet(address) as fleet:
        yield fleet


@pytest.fixture
def threads():
    pool = concurrent.futures.ThreadPoolExecutor(8)
    yield pool
    pool.shutdown(wait=False)
