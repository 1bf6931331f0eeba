import pytest

from sis_core.errors import Forbidden
from sis_core.models import ApiToken, ChangeSet
from sis_core.services import accounts
from tests.support.accounts import token_works


def test_a_token_is_shown_once_and_stored_nowhere(signed_in):
    client = signed_in("viewer")
    answer = client.post("/account/tokens/", {"label": "Nightly script"})
    secret = answer.context["secret"]
    assert secret in answer.text and token_works(secret)
    later = client.get("/account/tokens/").text
    assert "Nightly script" in later
    assert secret not in f"{later}{[*ApiToken.objects.values()]}{[*ChangeSet.objects.values()]}{client.cookies}"


@pytest.mark.parametrize(("who", "revoked"), [("viewer", True), ("chief", True), ("admin", False), ("operator", False)])
def test_its_owner_or_an_administrator_of_all_revokes_it(users, chief, signed_in, who, revoked):
    secret = accounts.issue_token(None, users["viewer"], "Nightly script")
    assert ("Nightly script" in signed_in(who).get("/account/tokens/").text) == (who == "viewer")
    answer = signed_in(who).post(f"/account/tokens/{ApiToken.objects.get().pk}/revoke/")
    assert (answer.status_code, token_works(secret)) == ((302, False) if revoked else (404, True))


def test_nobody_makes_a_token_in_anothers_name(users, chief):
    with pytest.raises(Forbidden):
        accounts.issue_token(users["chief"], users["viewer"])
