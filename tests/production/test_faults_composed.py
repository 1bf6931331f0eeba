"""gunicorn, Celery workers and beat, by the commands of docker-compose.yml, on a real PostgreSQL and Redis."""

import math
import os
import signal

import psycopg
import pytest

from sis_reliability.model import parse_model
from sis_reliability.simulation import simulate
from tests.support import faults
from tests.support.deployments import Composed
from tests.support.installation import wait_for

CHANNEL = {"modes": [{"rate": 2e-6, "revealed_by": []}]}
VALVE = {"mission_time": 8760, "subsystems": [{"voting": "1oo1", "channel": CHANNEL}]}
START_STUDIES = f"""
from sis_core.services.writing import changing
from sis_studies.services.calculations import prepare, start_calculation
from sis_studies.services.studies import Start, create_study

rates = dict(parameter="subsystems[0].channel.modes[0].rate", low=1e-6, high=1e-4)
with changing(Facility.objects.get(), None, "Drill") as writer:
    study = create_study(writer, Start("Valve", [{VALVE}]))
    for kind, options in ("simulation", dict(runs=100_000, seed=7)), ("sweep", rates):
        start_calculation(writer, prepare(study, kind, options), study, parts=4)
"""
LOOK_BACK = """
import datetime
from sis_assessment.services.assessing import request_assessment

request_assessment(Facility.objects.get(), datetime.date(2024, 6, 30))
"""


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


def test_a_simulation_and_a_sweep_spread_over_the_workers_outlive_one_and_hold_up_no_assessment(site):
    with site.gate("part") as calculating:
        site.run("shell", "-c", START_STUDIES)
        first, _ = calculating(2)
        assert os.getpriority(os.PRIO_PROCESS, first) > os.getpriority(os.PRIO_PROCESS, site.running["worker"].pid)
        os.kill(first, signal.SIGKILL)
        calculating(3)
        site.prepare_upload()()
        faults.assert_imported_once(site)
    wait_for(lambda: len(site.sql("SELECT id FROM sis_studies_outcome")) == 2, 120)
    simulated, swept = site.sql("SELECT result FROM sis_studies_outcome ORDER BY calculation_id")
    assert len(site.sql("SELECT DISTINCT worker FROM sis_core_job WHERE title LIKE 'Simulation%'")) > 1
    alone = simulate(parse_model(VALVE), 100_000, 7)
    assert (simulated["runs"], simulated["pfd_avg"]) == (100_000, pytest.approx(alone.pfd_avg, rel=1e-12))
    closed_form = [1 + math.expm1(-rate * 8760) / (rate * 8760) for rate in swept["values"]]
    assert (len(closed_form), swept["pfd_avg"]) == (60, [pytest.approx(closed_form, rel=1e-8)])


def test_a_killed_worker_is_replaced_and_its_job_done_once(site):
    faults.kill_the_worker_in_mid_import_and_mid_assessment(site)


def test_a_job_past_its_time_limit_fails_with_the_reason(site):
    faults.run_past_the_time_limit(site)


def test_cancelling_frees_the_worker_in_mid_computation(site):
    faults.cancel_in_mid_computation(site)


def test_an_assessment_that_is_cancelled_in_mid_writing_leaves_nothing(site):
    tracebacks = site.output().count("Traceback")  # of the faults before this one
    with site.gate("assessment") as assessing:
        site.run("shell", "-c", LOOK_BACK)
        [held] = assessing()
        assert faults.cancel(site, "assess")[1] == held
        wait_for(lambda: not faults.is_alive(held))
    assert site.sql("SELECT id FROM sis_assessment_assessment WHERE as_of = '2024-06-30'") == []
    assert site.output().count("Traceback") == tracebacks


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
