"""`flexreplay calibrate`, on days that a known model made."""

from datetime import date, timedelta

import numpy as np
import pytest
from typer.testing import CliRunner

from flexreplay.cli import app
from streams.errors import InputError
from streams.sources.caiso import calibration
from streams.sources.caiso.behaviour import Behaviour
from streams.sources.caiso.model import built_in, read_model
from streams.sources.caiso.observed import ObservedDay
from tests.streams.sources.caiso_layouts import eia_mix, eia_prices, mix_rows
from tests.streams.sources.caiso_shapes import made_up_day

FLEET = built_in().fleet
SUNDAY, MONDAY = date(2022, 6, 5), date(2022, 6, 6)


def made_by(behaviour, inputs):
    lmp_and_mw = calibration.stand_in_result(FLEET, behaviour, [ObservedDay(inputs, *[None] * 4)])
    losses = np.array([[share] for _, share in behaviour.losses])
    return ObservedDay(inputs, lmp_and_mw.lmp, np.full_like(lmp_and_mw.lmp, np.nan), lmp_and_mw.output_mw, losses)


def test_the_fit_recovers_what_made_the_days(monkeypatch):
    monkeypatch.setattr(calibration, "_PRIOR_COST", 0.0002)  # these days are exact, so priors need not steady the fit
    figures = {("fuel", "north_premium"): 1.0, ("south", "per_import_gw"): 1.3, ("storage", "discharge_span"): 5.0}
    truth = Behaviour().with_figures({**figures, ("losses", "SP15"): -0.05})
    shapes = [(3, 21_000, 17_000), (7, 23_000, 9000), (5, 32_000, 14_000), (4, 27_000, 16_000), (6, 20_000, 15_000)]
    days = [made_by(truth, made_up_day(MONDAY + timedelta(days=n), *shape)) for n, shape in enumerate(shapes)]
    fitted = calibration.fitted_behaviour(FLEET, Behaviour(), days)
    assert {key: getattr(getattr(fitted, key[0]), key[1]) for key in figures} == pytest.approx(figures, rel=0.03)
    assert fitted.losses == truth.losses
    unseen = made_up_day(MONDAY, 5.5, 25_000, 13_000)
    assert np.abs(made_by(fitted, unseen).fmm_lmp - made_by(truth, unseen).fmm_lmp).mean() < 0.3


def calibrate(folder, *options, monday_more=0):
    folder.mkdir(exist_ok=True)
    (folder / "mix.csv").write_text(eia_mix(mix_rows(SUNDAY) + mix_rows(MONDAY)))
    (folder / "sunday.csv").write_text(eia_prices(SUNDAY, 15))
    (folder / "monday.csv").write_text(eia_prices(MONDAY, 15, more=monday_more))
    arguments = ["calibrate", *folder.glob("*.csv"), "--gas", "5", "-o", folder / "model.toml", *options]
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def test_a_week_that_is_left_out_changes_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(calibration, "_MOST_EVALUATIONS", 3)
    for name, more in (("usual", 0), ("dear", 200)):
        assert calibrate(tmp_path / name, "--leave-out", "2022-06-09", monday_more=more).exit_code == 0
    usual, dear = (read_model(tmp_path / name / "model.toml") for name in ("usual", "dear"))
    assert usual == dear
    assert usual.fleet == FLEET
    assert usual.behaviour.gas != Behaviour().gas


def test_with_no_day_to_fit_it_says_what_the_files_cover(tmp_path):
    with pytest.raises(InputError, match="The fuel mix covers 2022-06-05 to 2022-06-06"):
        calibrate(tmp_path, "--leave-out", str(SUNDAY), "--leave-out", str(MONDAY))
    assert not (tmp_path / "model.toml").exists()


def test_the_model_is_not_written_over_an_input(tmp_path):
    with pytest.raises(InputError, match="is one of the files to read"):
        calibrate(tmp_path, "-o", tmp_path / "mix.csv")
