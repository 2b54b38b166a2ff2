"""`import rigpulse`. Its figures are checked by the docs' examples, which have closed forms."""

import doctest
import inspect
import json
import pickle
import re
from pathlib import Path

import numpy as np
import pytest
import typer

import rigpulse
from rigpulse._keywords import DrillingKeywords, HammerKeywords
from rigpulse.results import Channel
from services.app import command_line
from services.machines.vibration.files.options import Options
from tests.support.saved_files import save
from tests.support.sites import sine_m_s2

ROOT = Path(__file__).parents[2]
PAGES = [
    path
    for path in (ROOT / "README.md", *(ROOT / "docs").rglob("*.md"))
    if "```python" in path.read_text("utf-8")
]
SINE = sine_m_s2(50, 4.0, 2560, 4)


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_the_docs_python_examples_run(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```python\n(.*?)```", path.read_text("utf-8"), re.DOTALL)
    assert all(block.startswith(">>> ") for block in blocks)
    examples = doctest.DocTestParser().get_doctest("\n".join(blocks), {}, path.name, None, 0)
    assert doctest.DocTestRunner().run(examples).failed == 0


def test_a_result_is_the_command_s_json(cli, tmp_path):
    np.savetxt(path := tmp_path / "x.csv", SINE)
    result = rigpulse.analyze(path, rate=2560, unit="m/s2", group="II", rpm=3000)
    printed = cli.json(
        "analyze", path, "--rate", 2560, "--unit", "m/s2", "--group", "II", "--rpm", 3000
    )
    assert result.to_dict() == printed
    assert isinstance(result.channels[0], Channel)
    assert result.channels[0].kurtosis == printed["channels"][0]["kurtosis"]
    assert pickle.loads(pickle.dumps(result)).to_dict() == printed
    with pytest.raises(AttributeError, match=r"no 'zone' in this result; it has .*channels"):
        _ = result.zone
    assert rigpulse.design.hammer(ram_t=10).to_dict() == cli.json("design", "hammer", "--ram-t", 10)


@pytest.mark.parametrize(
    ("quantity", "rms"),
    [
        ("acceleration", 4e-3 * 100 * np.pi),
        ("velocity", 4.0),
        ("displacement", 4e3 / (100 * np.pi)),
    ],
)
def test_a_sine_s_line_in_each_quantity(quantity, rms):
    found = rigpulse.spectrum(SINE + 9.81, 2560, quantity=quantity, band_hz=(10, 1000))
    assert found.peaks[0] == pytest.approx((50, rms), rel=1e-3)
    assert found.rms[found.frequency_hz == 50] == pytest.approx([rms], rel=1e-3)


@pytest.mark.parametrize(
    ("samples", "options", "cause"),
    [
        ([SINE, SINE], {}, "give one channel"),
        (np.append(SINE, np.nan), {}, "NaN"),
        (SINE, {"band_hz": (10, 2000)}, "half the sample rate"),
        (SINE, {"resolution_hz": 0}, "above 0"),
    ],
)
@pytest.mark.parametrize("function", [rigpulse.spectrum, rigpulse.envelope_spectrum])
def test_samples_that_have_no_spectrum_are_refused(function, samples, options, cause):
    with pytest.raises(rigpulse.InputError, match=cause):
        function(samples, 2560, **options)


@pytest.mark.parametrize(
    ("name", "keywords"),
    [("analyze", Options), ("drilling", DrillingKeywords), ("hammer", HammerKeywords)],
)
def test_each_flag_has_its_typed_keyword(name, keywords):
    flags = {one.name for one in typer.main.get_command(command_line()).commands[name].params}
    typed = {*keywords.__annotations__, *inspect.signature(getattr(rigpulse, name)).parameters}
    positional_or_output = {"file", "files", "source", "options", "report", "as_json"}
    assert flags - positional_or_output == typed - positional_or_output


def test_left_on_is_the_flag_of_that_name(tmp_path):
    # Each gram adds 1 to its own sensor alone, so the cure is the first reading turned round.
    job = {
        "initial": [(4, 0), (3, 0)],
        "trial_weights": [(2, 0), (2, 0)],
        "trial_runs": [[(6, 0), (3, 0)], [(6, 0), (5, 0)]],
    }
    (path := tmp_path / "job.json").write_text(json.dumps(job))
    for given in (job, path):
        found = rigpulse.balance(given, left_on=True)
        np.testing.assert_allclose(found.correction, [[4, 180], [3, 180]])


def test_drilling_takes_lists_as_they_are_typed(tmp_path):
    second = np.arange(1801.0)
    heading = "time (s),down (m),weight (kN),speed (rpm)"
    log = save(tmp_path / "x.csv", heading, second, second / 120, 200 + 0 * second, 90 + 0 * second)
    found = rigpulse.drilling(log, map="depth=down", bit_changes_m="10", shift_starts="07:00,19:00")
    assert [run.drilled_m for run in found.runs] == pytest.approx([10, 5], abs=0.3)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "give --rate"),
        ({"rate": -1}, "above 0"),
        ({"rate": 2560, "time_unit": "msec"}, "choose from"),
        ({"rate": 2560, "from_s": 2, "to_s": 1}, "later than --from"),
    ],
)
def test_hammer_refuses_as_its_command_does(tmp_path, options, cause):
    with pytest.raises(rigpulse.InputError, match=cause):
        rigpulse.hammer(save(tmp_path / "x.csv", "x (m/s2)", SINE), **options)
