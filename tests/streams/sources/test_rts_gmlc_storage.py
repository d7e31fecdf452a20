"""The battery and the solar-thermal unit."""

import pytest

from streams.errors import InputError
from tests.streams.sources.small_system import START, edit, imported, of_type, write_system

RESERVOIRS = (
    "GEN UID,Storage,Max Volume GWh,Initial Volume GWh,position\n"
    "cell,upper,0.15,0.075,head\ncell,lower,0.15,0.075,tail\ndam,salt,1.2,0,head\n"
)


@pytest.fixture
def folder(tmp_path):
    source = write_system(tmp_path) / "SourceData"
    (source / "storage.csv").write_text(RESERVOIRS)
    edit(source / "gen.csv", "dam,1,HYDRO", "dam,1,CSP")
    header, *rows = (source / "gen.csv").read_text().splitlines()
    lines = [header + ",Pump Load MW,Storage Roundtrip Efficiency", *(row + ",40,85" for row in rows)]
    (source / "gen.csv").write_text("\n".join(lines))
    edit(source / "timeseries_pointers.csv", "dam,PMax MW", "salt,Natural_Inflow")
    return source


def test_both_are_storage(folder):
    events = imported(folder)
    stores = [unit for unit in of_type(events, "resource") if unit.kind == "storage"]
    assert [(unit.id, unit.pmin_mw, unit.energy_mwh, unit.initial_mwh, unit.efficiency) for unit in stores] == [
        ("dam", 0, 1200, 0, None),
        ("cell", -40, 150, 75, 0.85),
    ]
    [inflow] = of_type(events, "inflow")
    assert (inflow.resource, inflow.start, inflow.mw) == ("dam", START, (10,) * 30)
    assert "dam" not in {forecast.resource for forecast in of_type(events, "forecast")}


@pytest.mark.parametrize(
    "text",
    [
        RESERVOIRS.upper().replace("\n", "\r\n").encode("utf-16"),
        RESERVOIRS.replace(",", ";").replace(".", ",").encode("utf-8-sig"),
    ],
)
def test_the_file_may_be_saved_in_other_ways(folder, text):
    expected = imported(folder)
    (folder / "storage.csv").write_bytes(text)
    assert imported(folder) == expected


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("storage.csv", "cell,upper", "cel,upper", "line 2.*did you mean 'cell'"),
        ("storage.csv", "tail", "head", "line 3.*already has"),
        ("storage.csv", "1.2,0", "1.2,2", "line 4.*Initial Volume"),
        ("gen.csv", ",40,85", ",40,0.85", "in percent"),
        ("timeseries_pointers.csv", "salt", "pepper", "Natural_Inflow of 'salt'"),
    ],
)
def test_a_mistake_is_named(folder, file, old, new, message):
    edit(folder / file, old, new)
    with pytest.raises(InputError, match=message):
        imported(folder)
