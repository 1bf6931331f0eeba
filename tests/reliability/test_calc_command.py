"""`sisfollow calc`, and the function that it shares with the API."""

import json
import math
import subprocess
import sys

import pytest

from sis_reliability.calc import METHODS, calculate, compare
from sis_reliability.model import ModelError
from sisfollow.standalone.calc import main
from tests.reliability.engine_builders import YEAR, chain, channel, mode, model, model_file

VALVE = model_file(channel(mode(1e-6)), mission=2 * YEAR) | {"name": "Nødavstengning"}
TEXT = json.dumps(VALVE, ensure_ascii=False)


def average(rate):
    return 1 + math.expm1(-rate * YEAR) / (rate * YEAR)


@pytest.fixture
def run(tmp_path, capsys):
    def run(content, *options):
        path = tmp_path / "model.json"
        path.write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())
        return main([str(path), *options]), *capsys.readouterr()

    return run


@pytest.mark.parametrize("method", METHODS)
def test_every_method_gives_json_and_text_for_one_model_and_for_a_list(run, method):
    options = ["--method", method, *(["--runs", "2e4", "--seed", "1"] if method == "monte-carlo" else [])]
    single = json.loads(run(VALVE, *options, "--format", "json")[1])
    assert (single["pfd_avg"], single["sil"]) == (pytest.approx(average(1e-6), rel=0.02), 2)
    assert ("standard_error" in single) == (method == "monte-carlo")
    listed = json.loads(run([VALVE, VALVE], *options, "--format", "json")[1])
    assert [item["pfd_avg"] for item in listed] == pytest.approx([single["pfd_avg"]] * 2)
    for data in (VALVE, [VALVE]):
        status, output, _ = run(data, *options)
        assert status == 0
        assert f"{single['pfd_avg']:.3e}" in output


def test_a_long_list_keeps_its_order(run):
    rates = [1e-6 * (1 + k % 97) for k in range(1100)]
    models = [model_file(channel(mode(rate)), mission=YEAR * (1 + k % 3)) for k, rate in enumerate(rates)]
    results = json.loads(run(models, "--format", "json")[1])
    assert [result["pfd_avg"] for result in results] == pytest.approx(list(map(average, rates)), rel=1e-9)


@pytest.mark.parametrize(
    ("bad", "field"),
    [
        (7, "[600]"),
        (model_file(channel(mode()), "3oo2"), "[600].subsystems[0].voting"),
        (
            model_file({"markov": chain(("up", "failed", 1e-6), demands={"rate": 1e-4})}),
            "[600].subsystems[0].channel.markov.demands.rate",
        ),
    ],
)
def test_an_error_in_a_list_names_the_model(bad, field):
    with pytest.raises(ModelError) as refusal:
        calculate([VALVE] * 600 + [bad])
    assert refusal.value.field == field


def test_details_are_the_same_in_a_list():
    assert calculate([VALVE], details=True) == [calculate(VALVE)]
    assert calculate([]) == []


@pytest.mark.parametrize(
    "valve", [channel(mode(0)), channel(mode(), outages=[[0, YEAR]]), channel(mode(1e6, shape=20))]
)
def test_extreme_results_are_strict_json(valve):
    result = calculate(model_file(valve), comparison=True)
    assert json.loads(json.dumps(result, allow_nan=False)) == result


def test_compare_lists_the_methods_that_apply(run):
    ageing = (channel(mode(4e-6, shape=2)), "1oo2")
    assert [item["method"] for item in compare(model(*ageing))] == ["exact", "dan-liu-2024", "wu-2019", "vale-2018"]
    assert "the iec61508 method does not cover Weibull modes" in run(model_file(*ageing), "--compare")[1]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_encodings(run, encoding):
    assert json.loads(run(TEXT.encode(encoding), "--format", "json")[1]) == calculate(VALVE)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b" \n", "empty"),
        (b'{"mission_time": 1,\n}', "line 2"),
        (b"[" * 100_000, "nested too deeply"),
        (b"9" * 10_000, "too many digits"),
        (b'"text"', "must be an object"),
        (b'{"mission_time": 1, "mission_time": 2}', "'mission_time' appears twice"),
        (TEXT.encode("cp1252"), "save the file as UTF-8"),
        (TEXT.replace("1e-06", "NaN").encode(), "rate: must be a finite number"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_refused_with_its_cause(run, content, cause):
    status, output, errors = run(content)
    assert (status, output) == (1, "")
    assert cause in errors


def test_a_huge_file_is_refused(run, monkeypatch):
    monkeypatch.setattr("sis_reliability.model.reading.MAX_FILE_BYTES", 100)
    assert "past the limit" in run(VALVE)[2]


def test_options_that_would_do_nothing_are_refused(run):
    assert "--runs: is for the monte-carlo method" in run(VALVE, "--runs", "100")[2]
    with pytest.raises(ModelError, match="must be one of"):
        calculate(VALVE, "guess")


def test_a_missing_file_is_refused(tmp_path, capsys):
    assert main([str(tmp_path / "absent.json")]) == 1
    assert "cannot read" in capsys.readouterr().err


def test_the_command_reads_standard_input_and_loads_neither_django_nor_scipy():
    script = (
        "import sys; from sisfollow.cli import main; main(['calc', '-']);"
        "print('loaded:', sorted({'django', 'scipy'} & set(sys.modules)))"
    )
    output = subprocess.run([sys.executable, "-c", script], input=TEXT.encode(), capture_output=True, check=True).stdout
    assert f"{average(1e-6):.3e}".encode() in output
    assert b"loaded: []" in output
