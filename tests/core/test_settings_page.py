from datetime import date

from django.urls import reverse


def test_the_settings_are_saved_and_an_empty_one_stays(facility, signed_in):
    values = {"name": "Plant", "allowed_intervals": "6, 12", "test_grace_days": 0, "opened_version": 1, "why": "Audit"}
    values |= {"records_from": "2019-03-14", "default_beta": "", "look_back_months": 24}
    assert signed_in("responsible").post(reverse("facility_settings", args=["PLANT"]), values).status_code == 302
    facility.refresh_from_db()
    assert (facility.records_from, facility.default_beta, facility.look_back_months) == (date(2019, 3, 14), 0.1, 24)
