"""The statements with which cases convert their units. Expected values follow MATLAB's rules, by arithmetic."""

from pathlib import Path

import pytest

from streams.errors import InputError
from streams.sources.matpower import Options, import_events
from streams.sources.matpower.syntax import read_matrices
from streams.sources.notes import Notes

START = "function mpc = c\nmpc.baseMVA = 10;\nmpc.bus = [1 3 100 50; 2 1 300 70];\n"


def loads(code):
    return [float(text.split()[2]) for _, text in read_matrices(Path("c.m"), START + code)["bus"].rows]


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("[PQ, PV, REF, NONE, I, T, ...\n P, Q] = idx_bus;\nmpc.bus(:, [P, Q]) = mpc.bus(:, [P Q]) / 1e2;", [1, 3]),
        ("define_constants; pf = 0.6; mpc.bus(:, PD) = mpc.bus(:, PD) * sin(acos(pf)) + PF;", [94, 254]),
        ("V = mpc.bus(1, 4) * 2; S = mpc.baseMVA * 1e2; mpc.bus(:, 3:end) = mpc.bus(:, 3:4) / (V^2 / S);", [10, 30]),
        ("mpc.bus(:, 3) = [-2^2, 2^-1 + 2^3^2];", [-4, 64.5]),
        ("mpc.bus = [1 1 5 - 2 0\n2 1 5 -2\n3 1 1-2 0\n4 1 12 / sqrt( 9 ) 0];", [3, 5, -1, 4]),
        ("x = 2; mpc.bus = [mpc.bus; 3 1 x 0]; x = 9;", [100, 300, 2]),
        ("mpc.bus = [1 zeros(1, 2) 7; 2 ones(1, 2) 7] * 2;", [0, 2]),
        ("mpc.bus(mpc.bus(:, 2) == 3 & ~isinf(mpc.bus(:, 4)), 3) = 7;", [7, 300]),
        ("k = find(mpc.bus(:, 3) > 100); mpc.bus(k, :) = [];", [100]),
        (
            "if 0\n for i = 1:2\n mpc.bus(i, 3) = 0;\n end\nelseif 1, mpc.bus(end, 3) = 1; else mpc.bus = []; end",
            [100, 1],
        ),
        ("return\nmpc.bus(:, 3) = 0;", [100, 300]),
        ("bus = [1 1 1]; old.bus = [2 2 2]; mpc.names = cellstr(x); disp('a; b');", [100, 300]),
    ],
)
def test_code_changes_the_data_as_in_matlab(code, expected):
    assert loads(code) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("code", "reason"),
    [
        ("mpc = scale_load(2, mpc);", "replaces the whole case"),
        ("x = rand(1); mpc.bus(:, 3) = x;", "x comes from line 4"),
        ("for i = 1:2, mpc.bus(i, 3) = 0; end", "for blocks"),
        ("x = evalc('mpc.bus = 1');", "runs other code"),
        ("convert_units", "no assignment"),
        ("mpc.bus(:, 3) *= 2;", "no assignment"),
        ("mpc.bus(:, 3) = mpc.bus(:, 3) * mpc.bus(:, 4);", "between matrices"),
        ("mpc.bus(:, 3) = [1 2 3];", "do not agree"),
        ("mpc.bus(0, 3) = 1;", "subscript 0"),
        ("mpc.bus(1, 3) = sqrt(-1);", "not a real number"),
        ("mpc.bus = [1 repmat(0, 1, 2) 7];", "repmat"),
        ("mpc.bus = 1:1e12;", "more than 20,000,000 cells"),
        ("mpc.bus = " + "(" * 500 + "1" + ")" * 500, "nests more than"),
        ("if 0", "has no end"),
    ],
    ids=lambda text: text[:20],
)
def test_other_code_is_refused_by_line(code, reason):
    with pytest.raises(InputError, match=f"c.m, line 4: .*{reason}"):
        loads(code)


def test_odd_bus_types_and_unused_values_are_read_and_named(tmp_path):
    (path := tmp_path / "c.m").write_text(
        "mpc.baseMVA = 50/3; mpc.bus = [1 0 80 NaN]; mpc.gen = [1 NaN 0 0 0 1 100 1 400/2 0];"
        "mpc.gencost = [2 0 0 2 20 0 7];"
    )
    events = import_events(path, Options(), notes := Notes())
    assert [event.energy for event in events if event.type == "bid"] == [((200, 20),)]
    assert any("1 (type 0)" in note for note in notes.assumed)
    assert any("NCOST" in note and "G1" in note for note in notes.left_out)
