"""No Docker engine is needed: test_faults_composed.py runs the commands, and these read the files."""

import re
import secrets
import shlex
import subprocess
import sys
import sysconfig

import pytest
import requests

from sis_core.jobs.registry import CHORES_QUEUE, Queue
from tests.support import ROOT
from tests.support.deployments import COMPOSE, OUR_SERVICES
from tests.support.installation import Installation

DOCKERFILE = (ROOT / "Dockerfile").read_text()


def test_every_service_has_a_health_check_restarts_and_is_not_root():
    assert {"web", "worker", "beat", "postgres", "redis"} <= set(COMPOSE["services"])
    assert re.findall(r"^USER (.*)", DOCKERFILE, re.MULTILINE) == ["10001"]
    for name, service in COMPOSE["services"].items():
        assert service["healthcheck"]["test"] and service["restart"] == "unless-stopped"
        assert name in OUR_SERVICES or service["user"] == name
        assert {volume.partition(":")[0] for volume in service.get("volumes", [])} <= set(COMPOSE["volumes"])
        assert all(port.startswith("127.0.0.1:") and name == "web" for port in service.get("ports", []))


def test_no_secret_has_a_default():
    text = (ROOT / "docker-compose.yml").read_text()
    secret_names = re.findall(r"\$\{(\w*(?:PASSWORD|KEY))(..)", text)
    assert {operator for _, operator in secret_names} == {":?"}
    for name in re.findall(r"\$\{(\w+):\?", text):
        assert f"\n{name}=\n" in (ROOT / ".env.example").read_text()


def test_compose_puts_no_password_into_an_address_and_the_image_keeps_its_data():
    for service in OUR_SERVICES.values():
        assert not [name for name, value in service["environment"].items() if "://" in value and "PASSWORD" in value]
    assert "SISFOLLOW_HOME=/data" in DOCKERFILE and "\nVOLUME /data\n" in DOCKERFILE


def test_every_queue_has_a_worker_and_assessments_and_chores_share_theirs_with_none():
    served = [match[1] for each in OUR_SERVICES.values() if (match := re.search(r"--queues (\S+)", each["command"]))]
    assert sorted(",".join(served).split(",")) == sorted([*Queue, CHORES_QUEUE])
    assert {"assessments", CHORES_QUEUE} <= set(served)
    for service in OUR_SERVICES.values():
        if node := re.search(r"--hostname (\w+)@%h", service["command"]):
            assert f"--destination {node[1]}@" in service["healthcheck"]["test"][1]


def test_every_setting_is_documented():
    names = set(re.findall(r'"(SISFOLLOW_\w+|\w+_URL)"', (ROOT / "sisfollow" / "settings.py").read_text()))
    manual = (ROOT / "docs" / "production.md").read_text()
    assert len(names) > 10 and [name for name in names if f"`{name}`" not in manual] == []


def test_the_deployment_check_is_clean(tmp_path):
    settings = {"SISFOLLOW_URL": "https://sisfollow.example.com", "SISFOLLOW_SECRET_KEY": secrets.token_hex(32)}
    done = Installation(tmp_path, **settings).run("check", "--deploy", "--fail-level", "WARNING")
    assert "no issues (0 silenced)" in done.stdout


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("DATABASE_URL", "mysql://user:hidden@localhost/db"),
        ("SISFOLLOW_URL", "sisfollow.example.com"),
        ("DATABASE_URL", "postgres://user:hidden/db"),
        ("REDIS_URL", "redis://:hidden@localhost/hidden"),
        ("EMAIL_URL", "user:hidden@localhost"),
        ("SISFOLLOW_URL", "https://user:hidden@localhost"),
        ("SISFOLLOW_OIDC_ISSUER", "https://user:hidden@localhost/company"),
        ("SISFOLLOW_SECRET_KEY", "hidden\udcff"),
        ("SISFOLLOW_CA_FILE", "hidden.pem"),
        ("SISFOLLOW_PROXIES", "many"),
        ("SISFOLLOW_TIME_ZONE", "Oslo"),
        ("SISFOLLOW_LOG_LEVEL", "loud"),
    ],
)
def test_a_wrong_setting_is_refused_by_name(tmp_path, name, value):
    done = Installation(tmp_path, **{name: value}).run("user", "list", check=False)
    assert done.returncode == 1 and done.stderr.startswith(f"sisfollow: {name} must") and "hidden" not in done.stderr


def test_the_wheel_made_from_what_the_image_copies_serves_pages_and_static_files(tmp_path, installation):
    source, target = tmp_path / "source", tmp_path / "installed"
    source.mkdir()
    for line in re.findall(r"^COPY (?!--from)(.*)", DOCKERFILE, re.MULTILINE):
        for name in shlex.split(line)[:-1]:
            assert f"!{name}\n" in (ROOT / ".dockerignore").read_text()
            subprocess.run(["cp", "-R", ROOT / name, source], check=True)
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-index", "--no-deps", "--no-compile"]
    subprocess.run([sys.executable, "-m", "hatchling", "build", "--target", "wheel"], cwd=source, check=True)
    subprocess.run([*pip, "--target", target, *source.glob("dist/*.whl")], check=True)
    # -S leaves out the editable install, so nothing can come from the checkout.
    installation.command = [sys.executable, "-S", str(target / "bin" / "sisfollow")]
    del installation.environment["DJANGO_SETTINGS_MODULE"]
    installation.environment["PYTHONPATH"] = f"{target}:{sysconfig.get_path('purelib')}"
    address, browser = installation.serve(), requests.Session()
    browser.trust_env = False
    page = browser.get(f"{address}login/", timeout=60)
    assets = re.findall(r'(?:href|src)="/(static/[^"]+)"', page.text)
    assert "Sign in" in page.text and "script-src" not in page.headers["Content-Security-Policy"]
    assert "default-src 'self';" in page.headers["Content-Security-Policy"] and len(assets) >= 4
    for asset in [*assets, "static/icons.svg", "static/manual/review.png"]:
        assert browser.get(address + asset, timeout=60).ok, asset
    shipped = {path.relative_to(target).as_posix().removeprefix("sisfollow/") for path in target.rglob("*")}
    for folder, base in (("apps", "apps"), ("templates", ""), ("static", ""), ("docs", "")):
        files = [path for path in (ROOT / folder).rglob("*") if path.is_file() and path.suffix != ".pyc"]
        assert {path.relative_to(ROOT / base).as_posix() for path in files} <= shipped
