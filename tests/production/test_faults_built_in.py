"""`sisfollow serve` with its own workers."""

import shutil

import pytest

from tests.support import DATA, faults
from tests.support.deployments import BuiltIn


@pytest.fixture(scope="module")
def site(tmp_path_factory, empty_database):
    with BuiltIn(tmp_path_factory.mktemp("built-in")) as deployment:
        shutil.copy(empty_database, deployment.home)
        yield deployment.open()


def test_a_killed_worker_is_replaced_and_its_job_done_once(site):
    faults.kill_the_worker_in_mid_import_and_mid_assessment(site)


def test_a_job_past_its_time_limit_fails_with_the_reason(site):
    faults.run_past_the_time_limit(site)


def test_cancelling_frees_the_worker_in_mid_computation(site):
    faults.cancel_in_mid_computation(site)


def test_a_long_study_holds_up_no_import_or_assessment(site):
    faults.study_while_importing(site)


def test_an_import_resumes_when_a_killed_server_is_started_again(site):
    faults.kill_the_server_in_mid_import(site, "web")


def test_an_import_command_that_is_killed_leaves_nothing(site):
    with site.gate("import") as importing:
        process, _ = site.start([*site.command, "import", DATA / "facility", "--facility", "HALF"])
        importing()
        process.kill()
        process.wait()
    assert site.sql("SELECT code FROM sis_core_facility") == ["REF"]


def test_an_orderly_stop_hands_the_running_job_back(site):
    with site.gate("study") as studying:
        site.enqueue("long-study")
        [worker] = studying()
        site.running["web"].terminate()
        assert site.running["web"].wait(60) == 0
    assert not faults.is_alive(worker)
    assert site.sql("SELECT attempts FROM sis_core_job WHERE kind = 'long-study' AND state = 'queued'") == [0]
    assert "Traceback" not in site.output()


def test_on_postgresql_it_outlives_a_restart_of_the_database(postgres, tmp_path):
    with BuiltIn(tmp_path, DATABASE_URL=postgres.new_database()) as site:
        faults.restart_postgresql_in_mid_import(site.open(), postgres)
