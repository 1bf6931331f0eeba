"""The faults that both modes must survive. Real processes are killed inside real transactions."""

import os
import signal
from contextlib import suppress
from pathlib import Path

from tests.support.installation import wait_for


def assert_imported_once(site):
    site.settle()
    assert site.imported() == 40
    assert site.sql("SELECT count(*) FROM sis_core_changeset WHERE summary = 'Created 40 notifications'") == [
        site.uploads
    ]
    assert set(site.sql("SELECT state FROM sis_exchange_upload")) == {"imported"}
    assert not site.sql("SELECT message FROM sis_core_job WHERE state = 'failed' AND kind != 'endless'")


def kill_the_worker_in_mid_import_and_mid_assessment(site):
    confirm = site.prepare_upload()
    with site.gate("assessment") as assessing:
        with site.gate("import") as importing:
            confirm()
            os.kill(importing()[0], signal.SIGKILL)
            assert site.imported() == 0
        os.kill(assessing()[0], signal.SIGKILL)
        assert site.says_stale()
    assert_imported_once(site)
    current = "SELECT count(*) FROM sis_assessment_assessment WHERE revision = (SELECT revision FROM sis_core_facility)"
    assert site.sql(current) == [1]


def kill_the_server_in_mid_import(site, *processes):
    confirm = site.prepare_upload()
    with site.gate("import") as importing:
        confirm()
        importing()
        for name in processes:
            site.kill(name)
        wait_for(lambda: not any(map(is_alive, importing())))
        assert site.imported() == 0
    for name in processes:
        site.launch(name)
    site.wait_until_healthy()
    assert_imported_once(site)


def is_alive(pid):
    with suppress(OSError):  # an orphan that has ended stays listed where nothing collects it
        if ") Z " in Path(f"/proc/{pid}/stat").read_text():
            return False
    try:
        os.kill(pid, 0)
    except ProcessLookupError:
        return False
    return True


def restart_postgresql_in_mid_import(site, postgres):
    confirm = site.prepare_upload()
    with site.gate("import") as importing:
        confirm()
        importing()
        postgres.stop()
        page = site.get("/f/REF/")
        assert (page.status_code, site.get("/healthz").status_code) == (503, 503)
        assert "no status can be shown" in page.text
        postgres.start()
        assert site.imported() == 0
    assert_imported_once(site)


def run_past_the_time_limit(site):
    site.enqueue("endless", "long-study")
    wait_for(lambda: site.sql("SELECT state FROM sis_core_job WHERE kind = 'long-study' ORDER BY id")[-1] == "done")
    [message] = wait_for(lambda: site.sql("SELECT message FROM sis_core_job WHERE state = 'failed'"))
    assert message == "It ran past its time limit of 1 seconds."


def cancel(site, kind):
    """Cancels the running job of that kind on its page. Gives its id, and that of the process that ran it."""
    running = f"FROM sis_core_job WHERE kind = '{kind}' AND state = 'running'"
    [job] = wait_for(lambda: site.sql(f"SELECT id {running}"))
    [worker] = site.sql(f"SELECT worker {running}")
    site.post(f"/jobs/{job}/cancel/")
    wait_for(lambda: site.sql(f"SELECT worker FROM sis_core_job WHERE id = {job}") == [""])
    return job, int(worker.rpartition(":")[2])


def cancel_in_mid_computation(site):
    with site.gate("call") as calling:
        site.enqueue("one-long-call", "obedient")
        calling()
    job, process = cancel(site, "one-long-call")
    wait_for(lambda: not is_alive(process))
    assert site.sql(f"SELECT state FROM sis_core_job WHERE id = {job} AND attempts = 1") == ["cancelled"]
    cancel(site, "obedient")  # which waits until that job runs


def study_while_importing(site):
    with site.gate("study") as studying:
        site.enqueue(*["long-study"] * 3)
        studying()
        site.prepare_upload()()
        assert_imported_once(site)
    wait_for(lambda: set(site.sql("SELECT state FROM sis_core_job WHERE kind = 'long-study'")) == {"done"})
