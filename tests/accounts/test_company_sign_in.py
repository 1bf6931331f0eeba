import pytest
import requests
from cryptography.hazmat.primitives.asymmetric import ec, ed25519
from django.core.cache import cache
from django.test import Client

from sis_core.jobs import run_pending
from sis_core.models import User
from sis_core.services import accounts
from tests.support import PASSWORD
from tests.support.accounts import is_signed_in, logged
from tests.support.provider import CLIENT, SECRET, Provider, new_key


@pytest.fixture(scope="module")
def key():
    return new_key()


@pytest.fixture
def provider(users, key, settings, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    cache.clear()
    server = Provider(key)
    settings.OIDC_ISSUER, settings.OIDC_RP_CLIENT_ID, settings.OIDC_RP_CLIENT_SECRET = server.issuer, CLIENT, SECRET
    yield server
    server.close()


def way_back(address):
    return requests.get(address, allow_redirects=False, timeout=10).headers["Location"]


def sign_in(client, query=""):
    return client.get(way_back(client.get(f"/oidc/start/{query}").url))


def whose(client):
    return client.get("/account/").context["user"].username


def test_a_newcomer_gets_an_account_without_any_role_whatever_the_provider_says(provider, client):
    provider.person |= {"roles": ["admin"], "is_superuser": True, "given_name": "Night", "family_name": "Shift"}
    assert "Sign in with your company account" in client.get("/login/").text
    assert sign_in(client).url == "/account/"
    user = User.objects.get(username=whose(client))
    assert (str(user), user.roles, user.is_superuser) == ("Night Shift (newcomer)", {}, False)
    assert not user.has_usable_password()
    assert client.get("/f/PLANT/").status_code == 404


@pytest.mark.parametrize("names_it", [True, False])
@pytest.mark.parametrize("algorithm", ["RS256", "RS512", "PS256", "ES256", "EdDSA"])
def test_each_algorithm_signs_in_whether_or_not_the_key_names_it(provider, client, settings, algorithm, names_it):
    other_keys = {"ES256": ec.generate_private_key(ec.SECP256R1()), "EdDSA": ed25519.Ed25519PrivateKey.generate()}
    provider.published_key = provider.signing_key = other_keys.get(algorithm, provider.signing_key)
    provider.algorithm = settings.OIDC_RP_SIGN_ALGO = algorithm
    provider.about_key = {"alg": algorithm} if names_it else {}
    sign_in(client)
    assert whose(client) == "newcomer"


def test_a_wrong_key_is_refused_with_ps256_too(provider, client, settings):
    provider.algorithm = settings.OIDC_RP_SIGN_ALGO = "PS256"
    provider.about_key, provider.signing_key = {}, new_key()
    assert "is not valid" in sign_in(client).text and not is_signed_in(client)


def test_a_whole_name_is_taken_by_a_newcomer_and_by_an_account_without_one_but_never_replaced(provider):
    sign_in(Client())
    for name in ("Shift, Night", "Another"):
        provider.person["name"] = name
        sign_in(Client())
        assert User.objects.get(username="newcomer").get_full_name() == "Shift, Night"
    provider.person = {"sub": "2", "preferred_username": "day", "name": "Day Shift"}
    sign_in(Client())
    assert str(User.objects.get(username="day")) == "Day Shift (day)"


def test_the_subject_decides_and_not_the_name(provider, client):
    sign_in(Client())
    provider.person |= {"preferred_username": "admin", "email": "other@plant.example"}
    assert sign_in(client, "?next=/status/").url == "/status/"
    assert whose(client) == "newcomer"


def test_a_matching_name_or_address_takes_over_nothing(provider, client):
    User.objects.filter(username="admin").update(email="newcomer@plant.example")
    provider.person["preferred_username"] = "Admin"
    assert "already an account" in sign_in(client).text
    assert not is_signed_in(client)
    provider.person["preferred_username"] = "new comer"
    sign_in(client)
    assert whose(client) == "new_comer"


def test_names_come_from_the_user_info_if_the_token_has_none(provider, client):
    provider.person, provider.user_info = {"sub": "1"}, {"sub": "1", "email": "shift@plant.example", "iss": "other"}
    sign_in(client)
    assert User.objects.get(username="shift@plant.example").identity == f"{provider.issuer} 1"


def test_a_user_connects_an_account_by_proving_both(provider, signed_in, client):
    own = signed_in("responsible")
    assert "not your present password" in own.post("/account/connect/", {"present": "wrong"}).text
    own.get(way_back(own.post("/account/connect/", {"present": PASSWORD}).context["address"]))
    sign_in(client)
    assert whose(client) == "responsible"
    other = signed_in("operator")
    answer = other.get(way_back(other.post("/account/connect/", {"present": PASSWORD}).context["address"]))
    assert "belongs to another user" in answer.text


def test_an_open_session_alone_connects_nothing(provider, signed_in):
    sign_in(signed_in("admin"))
    assert User.objects.get(username="admin").identity is None


def test_an_administrator_disconnects(provider, chief):
    sign_in(Client())
    chief.post(f"/administration/users/{User.objects.get(username='newcomer').pk}/act/", {"act": "disconnect"})
    assert sign_in(Client()).status_code == 400


@pytest.mark.parametrize(
    "fault", [{"aud": "other"}, {"azp": "other"}, {"iss": "other"}, {"exp": 1}, {"nonce": "old"}, {"sub": ""}, "key"]
)
def test_a_token_that_is_not_for_this_sign_in_is_refused(provider, client, fault):
    if fault == "key":
        provider.signing_key = new_key()
    else:
        provider.person |= fault
    assert "is not valid" in sign_in(client).text
    assert not is_signed_in(client) and not User.objects.filter(username="newcomer")
    assert len(logged("failed-sign-in")) == 1


def test_an_answer_works_once_and_only_in_the_browser_that_asked(provider, client):
    back = way_back(client.get("/oidc/start/?next=https://elsewhere.example/").url)
    assert "not started here" in Client().get(back).text
    assert client.get(back).url == "/account/"
    assert "not started here" in client.get(back).text


def test_a_deactivated_user_stays_out(provider, client):
    sign_in(Client())
    accounts.set_active(None, User.objects.get(username="newcomer"), False)
    assert "deactivated" in sign_in(client).text
    assert not is_signed_in(client)


def test_a_company_account_cannot_get_itself_a_password(provider, client, settings, mailoutbox):
    settings.MAIL_CONFIGURED, settings.SITE_URL = True, "https://sis.example"
    sign_in(Client())
    client.post("/password/forgotten/", {"name": "newcomer"})
    run_pending()
    assert not mailoutbox


def test_a_provider_that_refuses_us_gives_a_plain_message(provider, client, settings):
    settings.OIDC_RP_CLIENT_SECRET = "outdated"
    assert "cannot be used just now" in sign_in(client).text


def test_without_a_provider_the_pages_do_not_exist(users, client):
    assert client.get("/oidc/start/").status_code == client.get("/oidc/callback/").status_code == 404
    assert "company" not in client.get("/login/").text
