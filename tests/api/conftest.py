import pytest

from tests.api.client import Api
from tests.changes.desk import desk  # noqa: F401


@pytest.fixture
def viewer(users):
    return Api(users["viewer"])


@pytest.fixture
def operator(users):
    return Api(users["operator"])


@pytest.fixture
def responsible(users):
    return Api(users["responsible"])
