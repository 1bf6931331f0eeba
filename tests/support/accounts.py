from django.test import Client

from sis_core.models import ChangeSet
from tests.support import PASSWORD

OPENED, WRONG, LOCKED = 302, 200, 429


def try_password(name, password=PASSWORD, **request):
    """OPENED, WRONG or LOCKED."""
    return Client().post("/login/", {"username": name, "password": password}, **request).status_code


def is_signed_in(client):
    return client.get("/account/").status_code == 200


def token_works(secret):
    answer = Client().get("/api/v1/facilities/PLANT/report/", headers={"Authorization": f"Token {secret}"})
    assert answer.status_code in (200, 401)
    return answer.status_code == 200


def logged(topic):
    return list(ChangeSet.objects.filter(topic=topic).order_by("pk").values_list("actor", "summary"))
