import pytest
from django.test import Client

from sis_core.models import Role
from tests.support.plant import add_user


@pytest.fixture
def chief(users):
    """A signed-in administrator of all facilities, who is also in `users`."""
    users["chief"] = add_user("chief", Role.ADMIN, None)
    client = Client()
    client.force_login(users["chief"], backend="django.contrib.auth.backends.ModelBackend")
    return client
