import pytest

from benchmarks import long_run

# The errors of 11 days are kept, which is the least that the settings allow.
SHORT_WINDOWS = {"frp.mosaic_days": 2, "frp.weekdays": 1, "frp.weekend_days": 1, "divergence.retention_days": 2}
QUICK = {"frp.design": "none", "fmm.enabled": False, "day_ahead.extra_hours": 0}


def test_the_checkpoints_stop_growing_once_the_windows_are_full(site):
    with long_run.serving(site.cluster, site.folder / "serve.log", remembered_events=256) as pid:
        filling, full, later = long_run.samples(site.cluster, pid, [7, 14, 21], 15, SHORT_WINDOWS | QUICK)
    assert long_run.counted(site.cluster, "runs", "status") == {"optimal": 21 * (1 + 3)}
    assert filling.part_bytes["errors"] < 0.7 * full.part_bytes["errors"]
    assert later.live_keys == full.live_keys
    # The slack is for two outages, which are held for a while that varies with their length.
    assert dict(later.part_bytes) == pytest.approx(dict(full.part_bytes), rel=0.01, abs=400)
    assert set(later.part_bytes) == {"errors", "divergence", "settlement", "operations", "seen", "other"}
