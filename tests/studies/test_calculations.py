import copy
from itertools import product

import pytest
from django.core.exceptions import ValidationError

from sis_core.errors import Forbidden, Refusal
from sis_core.jobs import run_pending
from sis_core.jobs.running import run_job
from sis_core.models import Job
from sis_core.services.writing import changing
from sis_reliability.model import parse_model
from sis_reliability.simulation import simulate
from sis_studies.calculations import STUDY_KINDS
from sis_studies.models import Calculation, Outcome
from sis_studies.selectors import state_of
from sis_studies.services import calculations
from tests.studies.study_models import CHANNEL, EVERYTHING, periodic_pfd, pfd, valve

RATE, INTERVAL = f"{CHANNEL}.modes[0].rate", f"{CHANNEL}.tests.proof.interval"


def start(study, kind, parts=None, user=None, **options):
    prepared = calculations.prepare(study, kind, options)
    with changing(study.facility, user, "test") as writer:
        return calculations.start_calculation(writer, prepared, study, parts)


def finished(study, kind, **options):
    calculation = start(study, kind, **options)
    run_pending()
    return state_of(calculation)


MODELS = {
    "worn": valve(4e-6, shape=2, wear={"model": "additive", "factor": 0.1}),
    "perfect": valve(0),
    "all": EVERYTHING,
}


@pytest.mark.parametrize(
    ("kind", "model"),
    [*product(STUDY_KINDS, ["worn", "perfect"]), *product(["sweep", "tornado", "band-exit"], ["all"])],
)
@pytest.mark.sweep
def test_each_kind_runs_from_its_form_as_first_shown(signed_in, save, kind, model):
    client, address = signed_in("operator"), f"{save(MODELS[model]).get_absolute_url()}calculate/?kind={kind}"
    form = client.get(address).context["form"]
    data = {field.name: field.value() or getattr(field.field, "choices", [[""]])[0][0] for field in form}
    page = client.post(
        address, data | {"points": 4, "runs": 25_000, "count": 1, "low": "2000" * (kind == "best-interval")}
    )
    assert page.status_code == 302, page.context["form"].errors
    assert client.get(f"{page.url}progress/").json()["open"]
    run_pending()
    shown = client.get(page.url)
    assert shown.context["state"].outcome.answer == shown.context["state"].sheet.answer
    assert "<b>" not in shown.text
    assert client.get(f"{page.url}export/").content.startswith(b"PK")


def test_a_sweep_of_all_cases_matches_the_closed_form(save):
    study = save(valve(), valve(interval=4380))
    result = finished(
        study, "sweep", parts=3, parameter=RATE, low="1000 FIT", high=1e-4, points=15, all_cases=True
    ).result
    assert result["values"][::7] == pytest.approx([1e-6, 1e-5, 1e-4])
    for interval, row in zip((8760, 4380), result["pfd_avg"], strict=True):
        assert row == pytest.approx([periodic_pfd(rate, interval) for rate in result["values"]])


def test_a_heat_map_is_the_same_however_it_is_split_and_draws_the_sil_limits(save):
    study, options = save(valve(), target=5e-3), {"parameter": RATE, "y_parameter": INTERVAL, "points": 9}
    whole, split = (finished(study, "heat-map", parts=parts, **options) for parts in (1, 4))
    assert (len(whole.parts), len(split.parts)) == (1, 4)
    assert whole.result == split.result
    assert whole.result["pfd_avg"][0][-1] == pytest.approx(periodic_pfd(1e-5, 2190))
    assert [trace["name"] for trace in whole.sheet.charts[0].data[1:]] == [
        "SIL 1 limit",
        "SIL 2 limit",
        "SIL 3 limit",
        "Target",
    ]


def test_a_tornado_ranks_by_effect(save):
    bars = finished(save(valve()), "tornado", percent=50).result["parameters"]
    by_key = {bar["parameter"]: bar["pfd_avg"] for bar in bars}
    assert by_key[RATE] == pytest.approx([periodic_pfd(5e-7, 8760), periodic_pfd(1.5e-6, 8760)])
    assert (bars[0]["label"], bars[-1]["label"]) == ("Shape of mode 1", "Mission time")


def test_a_simulation_survives_any_order_a_repeat_and_a_cancel(save, users, signed_in):
    study = save(valve())
    calculation = start(study, "simulation", parts=3, user=users["responsible"], runs=190_000, seed=7)
    first, _, last = (part.job_id for part in calculation.parts.all())
    run_job(last)
    Job.objects.filter(pk=last).update(state="queued")
    run_job(last)
    run_job(first)
    so_far = signed_in("viewer").get(f"{calculation.get_absolute_url()}progress/").json()
    assert (so_far["open"], so_far["progress"]) == (True, pytest.approx(2 / 3))
    assert "After 115,000 runs" in so_far["results"]
    with pytest.raises(Forbidden), changing(study.facility, users["operator"], "test") as writer:
        calculations.cancel_calculation(writer, calculation)
    client = signed_in("responsible")
    client.post(calculation.get_absolute_url(), {"action": "cancel"})
    run_pending()
    assert (state_of(calculation).state, state_of(calculation).result["runs"]) == ("cancelled", 115_000)
    client.post(calculation.get_absolute_url(), {"action": "resume"})
    run_pending()
    Job.objects.all().delete()
    result = state_of(calculation).result
    assert result | simulate(parse_model(valve()), 190_000, 7).as_dict() == result
    assert result["exact_pfd_avg"] == pytest.approx(periodic_pfd(1e-6, 8760))
    widths = [high - low for _, _, low, high in result["convergence"]]
    assert widths == sorted(widths, reverse=True)


def test_a_crash_before_the_parts_are_combined_loses_nothing(save):
    state = finished(save(valve()), "tornado", parts=2)
    expected = state.result
    Outcome.objects.all().delete()
    Job.objects.filter(pk=state.parts[0].job_id).update(state="queued")
    run_pending()
    assert Outcome.objects.get().result == expected


def test_random_demands_can_only_be_simulated(save):
    model = copy.deepcopy(EVERYTHING)
    model["subsystems"][1]["channel"]["markov"]["demands"] |= {"count": None, "rate": 1e-4}
    study = save(model)
    with pytest.raises(Refusal, match="only a simulation"):
        start(study, "tornado")
    result = finished(study, "simulation", runs=25_000).result
    assert (result["exact_pfd_avg"], result["runs"]) == (None, 25_000)


def test_a_calculation_that_fails_says_why(save):
    state = finished(save(valve(interval=1)), "band-exit", horizon="1000 years")
    assert state.state == "failed"
    assert "past the limit of 200000 events" in state.problem


@pytest.mark.parametrize(
    ("kind", "options", "field"),
    [
        ("sweep", {"parameter": "nothing"}, "parameter"),
        ("sweep", {"parameter": RATE, "low": "1e-3", "high": "1e-4"}, "high"),
        ("sweep", {"parameter": RATE, "low": 0, "scale": "log"}, "low"),
        ("sweep", {"parameter": RATE, "low": "3 months"}, "low"),
        ("heat-map", {"parameter": RATE, "y_parameter": RATE}, "y_parameter"),
        ("highest-rate", {"parameter": RATE, "target": "0"}, "target"),
        ("simulation", {"runs": 10**12}, "runs"),
        ("guess", {}, "kind"),
    ],
)
def test_bad_options_are_refused_at_their_field(save, kind, options, field):
    with pytest.raises(ValidationError) as refusal:
        start(save(valve()), kind, **options)
    assert list(refusal.value.message_dict) == [field]
    assert not Calculation.objects.exists()


def test_an_answer_becomes_a_case(save, signed_in):
    study = save(valve())
    state = finished(study, "highest-rate", parameter=RATE)
    signed_in("operator").post(state.calculation.get_absolute_url(), {"action": "case"})
    study.refresh_from_db()
    assert 1e-2 * (1 - 1e-6) < pfd(study.cases[1]) <= 1e-2
    assert not state_of(Calculation.objects.get()).outdated
