"""Whole installations in real processes, with the reference facility and a signed-in SIS responsible."""

import os
import re
import shlex
import shutil
import signal
import sqlite3
import sys
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import psycopg
import requests
import yaml

from tests.support import DATA, PASSWORD, ROOT
from tests.support.installation import QuickInstallation, wait_for
from tests.support.services import free_port

COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())
OUR_SERVICES = {name: service for name, service in COMPOSE["services"].items() if "build" in service}
STALE = "These figures are out of date"


class Deployment(QuickInstallation):
    def __init__(self, home, **environment):
        super().__init__(
            home,
            DJANGO_SETTINGS_MODULE="tests.support.drills.settings",
            PYTHONPATH=os.pathsep.join([str(ROOT), str(ROOT / "apps")]),
            PATH=os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
            TMPDIR=str(home),
            no_proxy="127.0.0.1",
            **environment,
        )
        self.port, self.running, self.uploads = free_port(), {}, 0
        self.address = f"http://127.0.0.1:{self.port}"
        self.browser = requests.Session()
        self.browser.trust_env = False
        self.browser.headers["Connection"] = "close"

    def __exit__(self, *error):
        for name in self.running:
            self.kill(name)

    def launch(self, name):
        self.running[name], _ = self.start(self.commands[name], start_new_session=True)

    def kill(self, name):
        """The process that `launch` started, with its group."""
        if self.running[name].poll() is None:
            os.killpg(self.running[name].pid, signal.SIGKILL)
            self.running[name].wait()

    def open(self):
        """Everything starts at the same moment, on whatever database there is."""
        for name in self.commands:
            self.launch(name)
        self.wait_until_healthy()
        self.run("import", DATA / "facility", "--facility", "REF")
        self.add_user("responsible", "responsible", "REF")
        self.get("/login/")
        self.post("/login/", username="responsible", password=PASSWORD)
        self.settle()
        return self

    def wait_until_healthy(self):
        def healthy():
            assert all(process.poll() is None for process in self.running.values()), self.output()
            with suppress(requests.ConnectionError):
                return self.get("/healthz").ok

        wait_for(healthy, 180)

    def output(self):
        return "\n".join(path.read_text() for path in sorted(self.home.glob("process-*.log")))

    def get(self, path):
        return self.browser.get(self.address + path, timeout=60)

    def post(self, path, files=None, **form):
        """Returns where it leads."""
        form["csrfmiddlewaretoken"] = self.browser.cookies["csrftoken"]
        answer = self.browser.post(self.address + path, form, files=files, allow_redirects=False, timeout=60)
        assert answer.status_code == 302, answer.text
        return answer.headers["Location"]

    def sql(self, query):
        """The first column of what it finds."""
        url = self.environment.get("DATABASE_URL")
        with closing(psycopg.connect(url) if url else sqlite3.connect(self.home / "sisfollow.sqlite3", 60)) as database:
            return [row[0] for row in database.execute(query)]

    def enqueue(self, *kinds):
        each = "enqueue(kind, kind, facility=Facility.objects.get(code='REF'))"
        self.run("shell", "-c", f"from sis_core.jobs import enqueue\nfor kind in {kinds}: {each}")

    @contextmanager
    def gate(self, name):
        """Whoever comes to it waits until the block ends. Gives a function that waits for their process ids."""
        folder = self.home / "gates" / name
        folder.mkdir(parents=True)

        def held(count=1):
            wait_for(lambda: len(list(folder.iterdir())) >= count, 120)
            return [int(path.name) for path in folder.iterdir()]

        try:
            yield held
        finally:
            shutil.rmtree(folder)

    def prepare_upload(self, count=40):
        """Uploads new notifications and waits for the preview. Returns the function that confirms it."""
        self.uploads += 1
        tag = self.sql("SELECT name FROM sis_register_tag ORDER BY in_service, id")[0]
        rows = [f"DRILL-{self.uploads}-{number},{tag},2025-06-01" for number in range(count)]
        page = self.post("/f/REF/import/", files={"tables": ("new.csv", "\n".join(["notification,tag,date", *rows]))})
        wait_for(lambda: self.sql("SELECT state FROM sis_exchange_upload ORDER BY id")[-1] == "ready", 120)
        step = re.search(r'name="step" value="(\d+)"', self.get(page).text)[1]
        return lambda: self.post(page, action="confirm", step=step)

    def imported(self):
        """How many notifications of the latest upload are stored."""
        return self.sql(f"SELECT count(*) FROM sis_events_notification WHERE name LIKE 'DRILL-{self.uploads}-%'")[0]

    def says_stale(self):
        page = self.get("/f/REF/")
        assert page.status_code == 200 and "Overview" in page.text
        return STALE in page.text or "There are no figures" in page.text

    def settle(self):
        busy = "SELECT id FROM sis_core_job WHERE state IN ('queued', 'running') AND queue IN ('files', 'assessments')"
        wait_for(lambda: not self.sql(busy) and not self.says_stale(), 120)


class BuiltIn(Deployment):
    """`sisfollow serve`."""

    @property
    def commands(self):
        return {"web": [*self.command, "serve", "--port", str(self.port)]}


class Composed(Deployment):
    """The commands of docker-compose.yml, on loopback."""

    def here(self, command):
        return re.sub(r"(0\.0\.0\.0|127\.0\.0\.1):8000", f"127.0.0.1:{self.port}", command).replace("$$", "$")

    @property
    def commands(self):
        return {name: shlex.split(self.here(service["command"])) for name, service in OUR_SERVICES.items()}

    def health_check(self, name):
        kind, *words = OUR_SERVICES[name]["healthcheck"]["test"]
        return [*(["sh", "-c"] if kind == "CMD-SHELL" else []), *map(self.here, words)]
