"""An hour of a market whose ramp is all held behind a full line.

CHEAP fills the line, so bus 303 (area A) pays its 20 $/MWh and bus 309 (area B) pays LOCAL's 50. All 40 MW of ramp are
CHEAP's, and stranded. Load rises by 10 MW from minute 30, which is known only at minute 20: so of RTD's award for
minute 25, 10 MW are needed and are kept back by congestion.

RTD's published prices come as each interval starts: 23 for bus 303 and 41.5 for the hub, whose price is
(20 + 3 * 50) / 4 = 42.5. So errors are -3 and 1.
"""

from tests.streams.kafka.harness import in_market
from tests.support import event, load, network, requirement, rules, unit

MARKET = 'we"st\\ {a|b}.* $run é'
HUB = 'h"ub\\ (.*) $area'


def congested(market=MARKET):
    buses = [{"id": "303", "area": "A"}, {"id": "309", "area": "B"}]
    return in_market(
        market,
        rules(start=0, end=60, rtd={"intervals": 10}, fmm={"intervals": 2}, frp={"design": "zonal"}),
        network(
            buses,
            {"id": "AB", "from": "303", "to": "309", "x": 0.1, "limit_mw": 100},
            aggregates=[{"id": HUB, "weights": {"303": 1, "309": 3}}],
        ),
        unit("CHEAP", 300, 20, "303"),
        unit("LOCAL", 200, 50, "309", frp=False),
        load([150] * 24, "309"),
        load([160] * 18, "309", start=30, at=20),
        [requirement(40, run=run) for run in ("RTD", "FMM")],
        [
            event("published_price", run="RTD", location=location, start=start, at=start, lmp=lmp)
            for start in range(0, 60, 5)
            for location, lmp in (("303", 23), (HUB, 41.5))
        ],
    )
