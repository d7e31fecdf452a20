# For `promtool test rules`. Values are a minute apart.
rule_files: [../../deploy/prometheus/rules.yml]
evaluation_interval: 1m

tests:
  - name: a worker that stays down
    interval: 1m
    input_series:
      - series: 'up{job="flexreplay", instance="w"}'
        values: 1 0 1 0x5
      - series: 'flexreplay_partitions{instance="w"}'
        values: 9 0 9 stale
    alert_rule_test:
      - { alertname: FlexreplayWorkerDown, eval_time: 2m, exp_alerts: [] }
      - { alertname: FlexreplayNoWorkerReady, eval_time: 2m, exp_alerts: [] }
      - alertname: FlexreplayWorkerDown
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: warning, job: flexreplay, instance: w }
            exp_annotations: { summary: "Worker w does not answer." }
      - alertname: FlexreplayNoWorkerReady
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations: { summary: "No worker holds a partition, so nothing is cleared." }

  - name: a spare worker is no fault
    interval: 1m
    input_series:
      - series: 'flexreplay_partitions{instance="a"}'
        values: 9x10
      - series: 'flexreplay_partitions{instance="b"}'
        values: 0x10
    alert_rule_test:
      - { alertname: FlexreplayNoWorkerReady, eval_time: 10m, exp_alerts: [] }

  - name: a failed market
    interval: 1m
    input_series:
      - series: 'flexreplay_market_failed{market="m"}'
        values: 0 0 1
    alert_rule_test:
      - { alertname: FlexreplayMarketFailed, eval_time: 1m, exp_alerts: [] }
      - alertname: FlexreplayMarketFailed
        eval_time: 2m
        exp_alerts:
          - exp_labels: { severity: critical, market: m }
            exp_annotations: { summary: "Market m has stopped on an error." }

  - name: a live market falls behind, and a replay does not count
    interval: 1m
    input_series:
      - series: 'flexreplay_lag_seconds{market="m", stage="engine"}'
        values: 0+60x20
      - series: 'flexreplay_lag_seconds{market="replay", stage="engine"}'
        values: 200000000x20
    alert_rule_test:
      - { alertname: FlexreplayBehindTheClock, eval_time: 15m, exp_alerts: [] }
      - alertname: FlexreplayBehindTheClock
        eval_time: 16m
        exp_alerts:
          - exp_labels: { severity: critical, market: m, stage: engine }
            exp_annotations: { summary: "The engine of m is over 10 minutes behind." }

  - name: a silent topic
    interval: 1m
    input_series:
      - series: 'flexreplay_silent_topic{market="m", topic="bids"}'
        values: 0 1x10
    alert_rule_test:
      - { alertname: FlexreplayTopicSilent, eval_time: 5m, exp_alerts: [] }
      - alertname: FlexreplayTopicSilent
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: warning, market: m, topic: bids }
            exp_annotations: { summary: "Market m runs without its bids topic." }

  - name: a long solve
    interval: 1m
    input_series:
      - series: 'flexreplay_solve_running_seconds{market="m"}'
        values: 0+60x10
      - series: 'flexreplay_overruns_total{market="m"}'
        values: 0 0 1x30
    alert_rule_test:
      - { alertname: FlexreplaySolveStuck, eval_time: 5m, exp_alerts: [] }
      - alertname: FlexreplaySolveStuck
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: critical, market: m }
            exp_annotations: { summary: "A solve of m has taken longer than an RTD interval." }
      - { alertname: FlexreplaySolveOverran, eval_time: 1m, exp_alerts: [] }
      - alertname: FlexreplaySolveOverran
        eval_time: 2m
        exp_alerts:
          - exp_labels: { severity: warning, market: m }
            exp_annotations: { summary: "A solve of m overran." }
      - { alertname: FlexreplaySolveOverran, eval_time: 20m, exp_alerts: [] }

  - name: a reject before the first scrape, and another later
    interval: 1m
    input_series:
      - series: 'flexreplay_rejects_total{topic="bids"}'
        values: 1x29 2x30
      - series: 'flexreplay_rejects_total{topic="outages"}'
        values: 0x60
    alert_rule_test:
      - alertname: FlexreplayEventsRejected
        eval_time: 1m
        exp_alerts:
          - exp_labels: { severity: warning, topic: bids }
            exp_annotations: { summary: "Records of bids were rejected; the rejects topic says why." }
      - { alertname: FlexreplayEventsRejected, eval_time: 20m, exp_alerts: [] }
      - alertname: FlexreplayEventsRejected
        eval_time: 31m
        exp_alerts:
          - exp_labels: { severity: warning, topic: bids }
            exp_annotations: { summary: "Records of bids were rejected; the rejects topic says why." }
      - { alertname: FlexreplayEventsRejected, eval_time: 50m, exp_alerts: [] }

  - name: restarts that go on, unlike those of one broker restart
    interval: 1m
    input_series:
      - series: 'flexreplay_restarts_total{instance="w", stage="engine"}'
        values: 0 8x19 8+8x10
    alert_rule_test:
      - { alertname: FlexreplayStageRestarting, eval_time: 10m, exp_alerts: [] }
      - alertname: FlexreplayStageRestarting
        eval_time: 30m
        exp_alerts:
          - exp_labels: { severity: warning, instance: w, stage: engine }
            exp_annotations: { summary: "Kafka keeps failing the engine on w." }

  - name: the first alert of a kind fires, and a gap in scraping does not fire it again
    interval: 1m
    input_series:
      - series: 'flexreplay_alerts_total{market="m", kind="shortage", severity="critical"}'
        values: _x5 1x19 _x20 1x10
      - series: 'flexreplay_alerts_total{market="m", kind="late_event", severity="warning"}'
        values: 0+1x55
    alert_rule_test:
      - { alertname: FlexreplayCriticalMarketAlert, eval_time: 4m, exp_alerts: [] }
      - alertname: FlexreplayCriticalMarketAlert
        eval_time: 5m
        exp_alerts:
          - exp_labels: { severity: critical, market: m, kind: shortage }
            exp_annotations: { summary: "Market m raised shortage; the alerts topic has more." }
      - { alertname: FlexreplayCriticalMarketAlert, eval_time: 22m, exp_alerts: [] }
      - { alertname: FlexreplayCriticalMarketAlert, eval_time: 50m, exp_alerts: [] }

  - name: a price spike that lasts
    interval: 1m
    input_series:
      - series: 'flexreplay_lmp_dollars_per_mwh{market="m", run="RTD", area="A"}'
        values: 30 1000x15
      - series: 'flexreplay_lmp_dollars_per_mwh{market="m", run="RTD", area="B"}'
        values: 1000x4 30x15
    alert_rule_test:
      - { alertname: FlexreplayPriceSpike, eval_time: 10m, exp_alerts: [] }
      - alertname: FlexreplayPriceSpike
        eval_time: 11m
        exp_alerts:
          - exp_labels: { severity: warning, market: m, area: A }
            exp_annotations: { summary: "Area A of m is above 500 $/MWh." }

  - name: ramp that is stranded or short
    interval: 1m
    input_series:
      - series: 'flexreplay_ramp_procured_mw{market="m", run="RTD", area="SYSTEM", direction="up"}'
        values: 100x20
      - series: 'flexreplay_ramp_stranded_mw{market="m", run="RTD", area="SYSTEM", direction="up"}'
        values: 26x20
      - series: 'flexreplay_ramp_procured_mw{market="m", run="RTD", area="SYSTEM", direction="down"}'
        values: 100x20
      - series: 'flexreplay_ramp_stranded_mw{market="m", run="RTD", area="SYSTEM", direction="down"}'
        values: 24x20
      - series: 'flexreplay_ramp_relaxed_mw{market="m", run="RTD", area="SYSTEM", direction="up"}'
        values: 0x20
      - series: 'flexreplay_ramp_relaxed_mw{market="m", run="RTD", area="SYSTEM", direction="down"}'
        values: 5x20
    alert_rule_test:
      - { alertname: FlexreplayRampStranded, eval_time: 14m, exp_alerts: [] }
      - alertname: FlexreplayRampStranded
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: warning, market: m, direction: up }
            exp_annotations: { summary: "Over a quarter of the ramp up of m is stranded." }
      - { alertname: FlexreplayRampShort, eval_time: 14m, exp_alerts: [] }
      - alertname: FlexreplayRampShort
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: info, market: m, direction: down }
            exp_annotations: { summary: "Market m buys less ramp down than it requires." }

  - name: ramp that a constraint blocks
    interval: 1m
    input_series:
      - series: 'flexreplay_alerts_total{market="m", kind="undeliverable_ramp", severity="warning"}'
        values: _x5 1x30
      - series: 'flexreplay_alerts_total{market="m", kind="ramp_behind_constraint", severity="info"}'
        values: 0+1x35
    alert_rule_test:
      - { alertname: FlexreplayRampBlocked, eval_time: 3m, exp_alerts: [] }
      - alertname: FlexreplayRampBlocked
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: warning, market: m, kind: undeliverable_ramp }
            exp_annotations: { summary: "Market m raised undeliverable_ramp; the alerts topic names the constraint." }
      - { alertname: FlexreplayRampBlocked, eval_time: 30m, exp_alerts: [] }

  - name: prices that stay apart, and then meet
    interval: 5m
    input_series:
      - series: 'flexreplay_divergence_apart_total{market="m", run="RTD"}'
        values: 0x12 1+1x11 12x12
      - series: 'flexreplay_divergence_apart_total{market="m", run="FMM"}'
        values: 0x40
      - series: 'flexreplay_divergence_apart_total{market="new", run="DAM"}'
        values: _x36 3x4
    alert_rule_test:
      - { alertname: FlexreplayPricesApart, eval_time: 60m, exp_alerts: [] }
      - { alertname: FlexreplayPricesApart, eval_time: 65m, exp_alerts: &apart [{
          exp_labels: { severity: warning, market: m, run: RTD },
          exp_annotations: { summary: "The RTD prices of m stay apart from the published ones." } }] }
      - { alertname: FlexreplayPricesApart, eval_time: 120m, exp_alerts: *apart }
      - { alertname: FlexreplayPricesApart, eval_time: 155m, exp_alerts: [] }
      - alertname: FlexreplayPricesApart
        eval_time: 185m
        exp_alerts:
          - exp_labels: { severity: warning, market: new, run: DAM }
            exp_annotations: { summary: "The DAM prices of new stay apart from the published ones." }

  - name: a worker that DNS forgets, and later one that is replaced
    interval: 1m
    input_series:
      - series: 'up{job="flexreplay", instance="gone"}'
        values: 1x4 stale
      - series: 'up{job="flexreplay", instance="old"}'
        values: 1x79 stale
      - series: 'up{job="flexreplay", instance="new"}'
        values: _x81 1x20
    alert_rule_test:
      - { alertname: FlexreplayWorkerDown, eval_time: 6m, exp_alerts: [] }
      - alertname: FlexreplayWorkerDown
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: warning, job: flexreplay, instance: gone }
            exp_annotations: { summary: "Worker gone does not answer." }
      - { alertname: FlexreplayWorkerDown, eval_time: 70m, exp_alerts: [] }
      - { alertname: FlexreplayWorkerDown, eval_time: 85m, exp_alerts: [] }

  - name: the only worker vanishes
    interval: 1m
    input_series:
      - series: 'up{job="flexreplay", instance="w"}'
        values: 1 1 0 stale
    alert_rule_test:
      - alertname: FlexreplayWorkerDown
        eval_time: 4m
        exp_alerts:
          - exp_labels: { severity: warning, job: flexreplay, instance: w }
            exp_annotations: { summary: "Worker w does not answer." }

  - name: a shadow that stops, and one that was never started
    interval: 1m
    input_series:
      - series: 'up{job="flexreplay-shadow", instance="s"}'
        values: 1 1 0x10
      - series: 'up{job="flexreplay-shadow", instance="never"}'
        values: 0x12
    alert_rule_test:
      - { alertname: FlexreplayWorkerDown, eval_time: 10m, exp_alerts: [] }
      - alertname: FlexreplayShadowDown
        eval_time: 10m
        exp_alerts:
          - exp_labels: { severity: warning, job: flexreplay-shadow, instance: s }
            exp_annotations: { summary: "The shadow at s does not answer." }

  - name: feeds that never work, run dry, stop, or are only slow
    interval: 5m
    input_series:
      - series: 'flexreplay_oasis_requests_total{feed="prices-fmm", outcome="http_503"}'
        values: 1+2x60
      - series: 'flexreplay_oasis_requests_total{feed="prices-rtd", outcome="ok"}'
        values: 1+2x6 13x54
      - series: 'flexreplay_oasis_requests_total{feed="prices-rtd", outcome="error_1000"}'
        values: _x7 2+2x53
      - series: 'flexreplay_oasis_requests_total{feed="load-rtd", outcome="ok"}'
        values: 1+2x60
      - series: 'flexreplay_oasis_requests_total{feed="load-rtd", outcome="timeout"}'
        values: 1+1x60
      - series: 'flexreplay_oasis_requests_total{feed="load-dam", outcome="ok"}'
        values: 1x11 2x11 3x11 4x11 5x12
      - series: 'flexreplay_oasis_requests_total{feed="gas", outcome="ok"}'
        values: 1x60
    alert_rule_test:
      - { alertname: FlexreplayFeedDead, eval_time: 10m, exp_alerts: [] }
      - alertname: FlexreplayFeedDead
        eval_time: 50m
        exp_alerts:
          - &never
            exp_labels: { severity: critical, feed: prices-fmm }
            exp_annotations: { summary: "The shadow gets no data from its feed prices-fmm." }
      - alertname: FlexreplayFeedDead
        eval_time: 65m
        exp_alerts:
          - *never
          - &dry
            exp_labels: { severity: critical, feed: prices-rtd }
            exp_annotations: { summary: "The shadow gets no data from its feed prices-rtd." }
      - { alertname: FlexreplayFeedDead, eval_time: 190m, exp_alerts: [*never, *dry] }
      - alertname: FlexreplayFeedDead
        eval_time: 200m
        exp_alerts:
          - *never
          - *dry
          - exp_labels: { severity: critical, feed: gas }
            exp_annotations: { summary: "The shadow gets no data from its feed gas." }

  - name: stranded day-ahead capacity, and gauges without room
    interval: 1m
    input_series:
      - series: 'flexreplay_blocked_mw{market="m", run="DAM", kind="undeliverable_capacity", constraint="AB"}'
        values: 20x9 stale
      - series: 'flexreplay_blocked_mw{market="m", run="RTD", kind="undeliverable_ramp", constraint="BC"}'
        values: 20x20
      - series: 'flexreplay_series_left_out{instance="w"}'
        values: 0 7x20
    alert_rule_test:
      - alertname: FlexreplayCapacityUndeliverable
        eval_time: 1m
        exp_alerts:
          - exp_labels: { severity: warning, market: m, constraint: AB }
            exp_annotations: { summary: "Day-ahead capacity of m is stranded behind AB." }
      - { alertname: FlexreplayCapacityUndeliverable, eval_time: 11m, exp_alerts: [] }
      - { alertname: FlexreplaySeriesLeftOut, eval_time: 5m, exp_alerts: [] }
      - alertname: FlexreplaySeriesLeftOut
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: warning, instance: w }
            exp_annotations: { summary: "Worker w has no room for some of its markets' gauges." }
