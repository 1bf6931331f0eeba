import pytest
from django.urls import reverse

from sis_core.models import User


@pytest.mark.parametrize(
    ("role", "page"), [("viewer", "/status/"), ("operator", "/f/PLANT/review/"), ("responsible", "/f/PLANT/rates/")]
)
def test_each_role_lands_on_its_own_question(signed_in, plant, role, page):
    assert signed_in(role).get(reverse("home")).url == page


def test_real_data_shows_no_demo_logins(client, users):
    assert "sisfollow-demo" not in client.get(reverse("login")).text
    assert not User.objects.filter(username="manager").exists()


def test_a_facility_without_sifs_is_not_called_healthy(signed_in):
    page = signed_in("viewer").get(reverse("status")).text
    assert "Nothing is known of Test plant" in page and "All barriers are in place" not in page
