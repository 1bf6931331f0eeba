"""sisfollow with the real services of a company: a pool, a proxy, and TLS under the company's own authority."""

import re
import ssl

import psycopg
import pytest
import requests
import trustme
from aiosmtpd.controller import Controller
from aiosmtpd.handlers import Message

from sis_core.database import MIGRATION_LOCK
from tests.support import PASSWORD, ROOT
from tests.support.company import Nginx, PgBouncer, TlsRedis
from tests.support.installation import QuickInstallation, wait_for
from tests.support.services import free_port

ODD_PASSWORD = "hidden/?#@%41 $"


@pytest.fixture(scope="module")
def certificates(tmp_path_factory):
    folder, authority = tmp_path_factory.mktemp("certificates"), trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca.pem")
    for name in ("127.0.0.1", "other.example"):
        authority.issue_cert(name).private_key_and_cert_chain_pem.write_to_path(folder / name)
    return folder


def output_of(installation, code, **environment):
    installation.environment |= {name: str(value) for name, value in environment.items()}
    done = installation.run("shell", "--no-imports", "-c", code)
    assert "hidden" not in done.stdout + done.stderr
    return done.stdout.strip()


def test_behind_pgbouncer_the_lock_holds_and_is_freed_and_long_reads_come_whole(postgres, tmp_path):
    direct = postgres.new_database()
    code = f"""
import psycopg
from django.db import connection
from sis_core.database import consistent_read, schema_lock
from sis_core.models import User
with psycopg.connect({direct!r}, autocommit=True) as other:
    is_free = lambda: other.execute("SELECT pg_try_advisory_xact_lock({MIGRATION_LOCK})").fetchone()[0]
    with schema_lock():
        User.objects.bulk_create([User(username=f"user{{n}}") for n in range(5)])
        print(is_free())
    print(is_free())
print(len(list(User.objects.iterator(2))))
with consistent_read():
    rows = User.objects.iterator(2)
    next(rows)
    print(connection.cursor().execute("SELECT count(*) FROM pg_cursors").fetchone()[0], len(list(rows)))
"""
    with PgBouncer(postgres) as pool:
        url = pool.before(direct)
        with QuickInstallation(tmp_path / "one", DATABASE_URL=url) as one:
            # Another machine, with a data folder of its own, starts at the same time.
            with QuickInstallation(tmp_path / "two", DATABASE_URL=url) as two:
                process, log = two.start([*two.command, "user", "list"])
                one.run("user", "list")
                assert process.wait(120) == 0, log.read_text()
            assert output_of(one, code).split() == ["False", "True", "5", "1", "4"]
            one.run("backup", tmp_path / "backup.zip")
        copy = postgres.new_database()
        QuickInstallation(tmp_path / "three", DATABASE_URL=pool.before(copy)).run("restore", tmp_path / "backup.zip")
    with psycopg.connect(copy) as restored:
        assert restored.execute("SELECT count(*) FROM sis_core_user").fetchone() == (5,)


def test_redis_is_reached_only_with_a_trusted_certificate_in_its_own_name(installation, certificates):
    def is_reached(server, options="", authority=certificates / "ca.pem"):
        code = "from sis_core.jobs import broker; print(broker.is_reachable())"
        url = f"rediss://127.0.0.1:{server.port}/0{options}"
        return output_of(installation, code, REDIS_URL=url, SISFOLLOW_CA_FILE=authority) == "True"

    installation.environment["SISFOLLOW_REDIS_PASSWORD"] = ODD_PASSWORD
    with TlsRedis(certificates / "127.0.0.1", ODD_PASSWORD) as server:
        assert is_reached(server)
        assert not is_reached(server, authority="")
        assert is_reached(server, f"?ssl_ca_certs={certificates / 'ca.pem'}", authority="")
    with TlsRedis(certificates / "other.example", ODD_PASSWORD) as server:
        assert not is_reached(server)
        assert is_reached(server, "?ssl_cert_reqs=CERT_NONE")


class Inbox(Message):
    def __init__(self):
        super().__init__()
        self.subjects = []

    def handle_message(self, message):
        self.subjects.append(message["Subject"])


@pytest.mark.parametrize(("scheme", "way"), [("smtps", "ssl_context"), ("smtp+tls", "tls_context")])
def test_mail_goes_by_tls_and_only_to_a_trusted_server(installation, certificates, scheme, way):
    context, inbox = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER), Inbox()
    context.load_cert_chain(certificates / "127.0.0.1")
    server = Controller(inbox, "127.0.0.1", free_port(), server_hostname="localhost", **{way: context})
    code = """
import ssl
from django.core.mail import send_mail
try:
    print(send_mail("Hello", "", None, ["shift@plant.example"]))
except ssl.SSLCertVerificationError:
    print("untrusted")
"""
    server.start()
    try:
        assert output_of(installation, code, EMAIL_URL=f"{scheme}://127.0.0.1:{server.port}") == "untrusted"
        assert output_of(installation, code, SISFOLLOW_CA_FILE=certificates / "ca.pem") == "1"
    finally:
        server.stop()
    assert inbox.subjects == ["Hello"]


@pytest.mark.parametrize("proxies", ["", "0"])
def test_behind_nginx_the_printed_link_makes_the_first_administrator(installation, certificates, proxies):
    location = re.search(r"```nginx\n(.*?)```", (ROOT / "docs" / "production.md").read_text(), re.DOTALL)[1]
    browser = requests.Session()
    browser.trust_env, browser.verify = False, str(certificates / "ca.pem")
    with Nginx(certificates / "127.0.0.1", location) as nginx:
        site = f"https://127.0.0.1:{nginx.port}"
        installation.environment |= {"SISFOLLOW_URL": site, "SISFOLLOW_PROXIES": proxies}
        inner = installation.serve(port=nginx.behind)
        link = wait_for(lambda: re.search(r"\S+setup/\?key=\S+", installation.log.read_text()))[0]
        page = browser.get(link, timeout=60)
        assert link.startswith(site) and page.ok and not page.history
        form = dict(re.findall(r'type="hidden" name="(\w+)" value="([^"]*)"', page.text))
        form |= dict.fromkeys(re.findall(r'type="password" name="(\w+)"', page.text), PASSWORD) | {"username": "first"}
        assert browser.post(link, form, headers={"Origin": site}, timeout=60).history
        assert "first" in installation.run("user", "list").stdout
        assert browser.get(f"{inner}account/", timeout=60).url == f"{site}/account/"
        unsaid = browser.get(inner, headers={"X-Forwarded-For": "127.0.0.1"}, timeout=60)
        assert unsaid.status_code == 400 and "X-Forwarded-Proto" in unsaid.text
