"""What an answer in the guided job is taken for."""

import pytest

from services.machines.balancing.commands import job


@pytest.mark.parametrize(("typed", "chosen"), [("Fan", "Fan"), ("fan-", "fan-large"), ("", "new")])
def test_a_rotor_type_is_not_taken_for_the_start_of_another(monkeypatch, typed, chosen):
    monkeypatch.setattr("builtins.input", lambda prompt: typed)
    assert job._choose("Rotor type", "new", "Fan", "fan-large") == chosen
