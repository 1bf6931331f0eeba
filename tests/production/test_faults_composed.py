"""gunicorn, Celery workers and beat, by the commands of docker-compose.yml, on a real PostgreSQL and Redis."""

import psycopg
import pytest

from tests.support import faults
from tests.support.deployments import Composed
from tests.support.installation import wait_for


@pytest.fixture(scope="module")
def site(postgres, redis, tmp_path_factory):
    home = tmp_path_factory.mktemp("composed")
    with Composed(home, DATABASE_URL=postgres.new_database(), REDIS_URL=redis.url) as deployment:
        yield deployment.open()


def test_all_start_together_on_an_empty_database_and_pass_their_health_checks(site):
    assert site.sql("SELECT count(*) FROM django_migrations GROUP BY app, name HAVING count(*) > 1") == []
    for process, log in [site.start(site.health_check(name)) for name in ("web", "worker", "beat")]:
        assert process.wait(120) == 0, log.read_text()
    assert site.get("/static/sisfollow.css").ok
    assert "Traceback" not in site.output()


def test_studies_spread_over_the_workers_and_hold_up_no_import_or_assessment(site):
    faults.study_while_importing(site, workers=2)


def test_a_killed_worker_is_replaced_and_its_job_done_once(site):
    faults.kill_the_worker_in_mid_import_and_mid_assessment(site)


def test_a_job_past_its_time_limit_fails_with_the_reason(site):
    faults.run_past_the_time_limit(site)


def test_work_that_is_accepted_while_redis_is_down_is_done_when_it_is_back(site, redis):
    confirm = site.prepare_upload()
    settings = {"name": "Renamed", "allowed_intervals": "6, 12, 24", "test_grace_days": 0}
    try:
        with site.gate("import") as importing:
            confirm()
            importing()
            redis.stop()
        wait_for(lambda: site.imported() == 40)
        site.post("/f/REF/settings/", opened_version=1, why="Drill", **settings)
        assert site.says_stale()
    finally:
        redis.start()
    faults.assert_imported_once(site)
    assert "Renamed" in site.get("/f/REF/").text
    assert all(process.poll() is None for process in site.running.values()), site.output()


def test_everything_reconnects_after_a_restart_of_postgresql(site, postgres):
    faults.restart_postgresql_in_mid_import(site, postgres)


def test_the_sweeper_resumes_an_import_whose_whole_machine_went_down(site):
    faults.kill_the_server_in_mid_import(site, "web", "worker-files")


def test_beat_has_the_facility_assessed_again_when_the_day_has_changed(site):
    site.kill("beat")
    with site.gate("assessment"):
        with psycopg.connect(site.environment["DATABASE_URL"]) as database:
            database.execute("UPDATE sis_assessment_assessment SET as_of = as_of - 1, made_on = made_on - 1")
        assert site.says_stale()
    site.launch("beat")
    site.settle()
