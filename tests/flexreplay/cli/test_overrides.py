import pytest

from flexreplay.overrides import read_overrides
from schemas.settings import resolve
from streams.errors import InputError
from tests.support import T0


@pytest.mark.parametrize(
    ("key", "text", "value"),
    [
        ("fmm.enabled", "false", False),
        ("fmm.enabled", "TRUE", True),
        ("rtd.intervals", "3", 3),
        ("bids.floor", "-1.5e2", -150.0),
        ("fmm.intervals", "caiso", "caiso"),
        ("frp.design", "none", "none"),
        ("frp.design", '"none"', "none"),
        ("frp.down_price_cap", "null", None),
        ("frp.minimum_requirement", '["RTD"]', ["RTD"]),
        ("frp.minimum_requirement", "[FMM,RTD]", ["FMM", "RTD"]),
        ("frp.minimum_requirement", "FMM, RTD", ["FMM", "RTD"]),
        ("frp.minimum_requirement", "RTD", ["RTD"]),
        ("frp.minimum_requirement", "", []),
        ("frp.minimum_requirement", "[]", []),
    ],
)
def test_set_values(key, text, value):
    section, name = key.split(".")
    assert read_overrides(assignments=[f"{key}={text}"]) == {section: {name: value}}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("frp.desing=none", "unknown setting 'frp.desing'; did you mean 'frp.design'"),
        ("fpr.design=none", "did you mean 'frp.design'"),
        ("intervals=3", "did you mean 'rtd.intervals' or 'fmm.intervals'"),
        ("frp=none", "is a group of settings: frp.design"),
        ("frp.design", "is not KEY=VALUE"),
        ("rtd.intervals=0", "rtd.intervals: should be greater than or equal to 1"),
        ("frp.minimum_requirement=DAM", r"frp.minimum_requirement\[0\]"),
    ],
)
def test_a_bad_assignment_is_named(text, message):
    with pytest.raises(InputError, match=f"^--set: .*{message}"):
        read_overrides(assignments=[text])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_set_wins_over_the_rules_file(tmp_path, encoding):
    path = tmp_path / "rules.toml"
    path.write_bytes("start = 2024-07-09T17:00:00-07:00\r\n[rtd]\r\nintervals = 2\r\nlead_min = 5\r\n".encode(encoding))
    settings = resolve(read_overrides(path, ["rtd.intervals=3", "rtd.intervals=4", "timezone=-08:00"]))
    assert (settings.start, settings.rtd.intervals, settings.rtd.lead_min) == (T0, 4, 5)
    assert settings.timezone == "-08:00"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"[rtd]\nintervals = \n", "not TOML: .*line 2"),
        (b"[rtd]\ninterval = 2\n", "did you mean 'rtd.intervals'"),
        (b"[rtd]\nintervals = 'two'\n", "rtd.intervals: "),
        (b"start = 2024-07-10T00:00:00\n", "start: .*no UTC offset"),
        (b"\n# Pe\xf1a\n", "2: not UTF-8"),
    ],
)
def test_a_bad_rules_file_is_named(tmp_path, content, message):
    (tmp_path / "rules.toml").write_bytes(content)
    with pytest.raises(InputError, match=rf"rules\.toml:.*{message}"):
        read_overrides(tmp_path / "rules.toml")


def test_a_time_without_an_offset_is_refused():
    with pytest.raises(InputError, match=r"^--start: 2024-07-10T00:00 has no UTC offset"):
        read_overrides(start="2024-07-10T00:00")
