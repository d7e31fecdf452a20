"""Each of CAISO's ramp designs on a congested RTS-GMLC week.

    python -m benchmarks.presets_week [PRESET...] [--day 2020-07-12] [--days 7] [--jobs N]

Prints the rows of the table in docs/guide/studies.md.
"""

from functools import partial

from benchmarks.study import arguments, each, print_row, replayed
from flexreplay.figures.scorecard import Scorecard
from schemas.presets import PRESETS
from streams.sources.rts_gmlc import Options


def score(options: Options, preset: str) -> dict[str, dict[str, float]]:
    scorecard = Scorecard()
    for block in replayed(options, {"preset": preset}):
        scorecard.add(block)
    if failed := sum(run.statuses["failed"] for run in scorecard.tally.runs.values()):
        raise SystemExit(f"{failed} runs failed under {preset}")
    return {run: scorecard.figures(run) for run in ("FMM", "RTD")}


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("presets", nargs="*", default=list(PRESETS))
    given = parser.parse_args()
    for preset, runs, cpu_s in each(partial(score, Options(given.day, given.days)), given.presets, given.jobs):
        pairs = [
            " / ".join(format(figures[f"{direction}_{name}"], style) for direction in ("up", "down"))
            for name, style in (("priced_share", ".0%"), ("stranded_mw", ".1f"))
            for figures in runs.values()
        ]
        dispatch = runs["RTD"]
        costs = f"{dispatch['bid_cost'] / 1e3:,.0f}", f"{dispatch['shortage_mwh']:.0f}"
        print_row(preset, *costs, *pairs, f"{cpu_s / given.days:.0f}")


if __name__ == "__main__":
    main()
