"""`import rts-gmlc --reserves`, on the small made-up system."""

import pytest

from streams.errors import InputError
from tests.streams.sources.small_system import imported, of_type, write_system

RESERVES = (
    "Reserve Product,Requirement (MW),Eligible Regions,Eligible Device SubCategories\n"
    'Spin_Up_R1,6.5,N,"(Coal,Gas CT)"\nFlex_Up,9,"(N,S)",(Coal)\nReg_Down,4,"(N,S)",(Gas CT)\n'
)


@pytest.fixture
def folder(tmp_path):
    units = write_system(tmp_path) / "SourceData" / "gen.csv"
    category = {"GEN UID": "Category", "coal": "Coal", "gas": "Gas CT"}
    lines = units.read_text().splitlines()
    units.write_text("".join(f"{line},{category.get(line.split(',')[0], 'Other')}\n" for line in lines))
    return tmp_path


@pytest.mark.parametrize(("spell", "encoding"), [(str, "utf-8"), (str.upper, "utf-16"), (str.lower, "utf-8-sig")])
def test_the_file_gives_requirements_and_who_may_meet_them(folder, spell, encoding):
    (folder / "SourceData" / "Reserves.csv").write_text(spell(RESERVES), encoding)
    events = imported(folder, reserves=True)
    required = [(one.area, one.product, one.mw) for one in of_type(events, "capacity_requirement")]
    assert required == [("N", "spinning", 6.5), ("SYSTEM", "regulation_down", 4)]
    bids = [(one.resource, one.product) for one in of_type(events, "capacity_bid")]
    assert bids == [("coal", "spinning"), ("gas", "regulation_down")]
    assert not of_type(imported(folder), "capacity_requirement")


def test_without_the_file_requirements_are_shares_of_load(folder):
    assert imported(folder, reserves=True)[0].settings["reserves"]["load_share"]["spinning"] == 0.03
    assert "reserves" not in imported(folder)[0].settings


@pytest.mark.parametrize(
    ("old", "new", "column"),
    [("6.5,N", "6.5,W", "Eligible Regions"), ("6.5", "-1", "Requirement"), ("Coal,Gas CT", "Peat", "Eligible Device")],
)
def test_a_bad_cell_is_named(folder, old, new, column):
    (folder / "SourceData" / "reserves.csv").write_text(RESERVES.replace(old, new))
    with pytest.raises(InputError, match=f"reserves.csv, line 2, column '{column}"):
        imported(folder, reserves=True)
