# A counter's series can be born at 1, which increase() does not see. So each rule on a counter also asks for series
# that are above 0 and new.
groups:
  - name: flexreplay-service
    rules:
      # DNS forgets a stopped container, and its `up` goes with it. So a worker that has vanished is down too, unless
      # another has taken its place.
      - alert: FlexreplayWorkerDown
        expr: |
          up{job="flexreplay"} == 0
          or (
            (last_over_time(up{job="flexreplay"}[1h]) unless up{job="flexreplay"})
            and on () (count(up{job="flexreplay"}) or vector(0)) < max_over_time(count(up{job="flexreplay"} == 1)[1h:15s])
          )
        for: 2m
        labels: { severity: warning }
        annotations: { summary: "Worker {{ $labels.instance }} does not answer." }

      - alert: FlexreplayNoWorkerReady
        expr: absent(flexreplay_partitions > 0)
        for: 2m
        labels: { severity: critical }
        annotations: { summary: "No worker holds a partition, so nothing is cleared." }

      - alert: FlexreplayMarketFailed
        expr: max by (market) (flexreplay_market_failed) == 1
        labels: { severity: critical }
        annotations: { summary: "Market {{ $labels.market }} has stopped on an error." }

      # Only for a market that kept up within the last week: a replay of the past is always behind.
      - alert: FlexreplayBehindTheClock
        expr: |
          max by (market, stage) (flexreplay_lag_seconds) > 600
          and on (market) min by (market) (min_over_time(flexreplay_lag_seconds[7d])) <= 600
        for: 5m
        labels: { severity: critical }
        annotations: { summary: "The {{ $labels.stage }} of {{ $labels.market }} is over 10 minutes behind." }

      - alert: FlexreplayTopicSilent
        expr: max by (market, topic) (flexreplay_silent_topic) == 1
        for: 5m
        labels: { severity: warning }
        annotations: { summary: "Market {{ $labels.market }} runs without its {{ $labels.topic }} topic." }

      - alert: FlexreplaySolveStuck
        expr: max by (market) (flexreplay_solve_running_seconds) > 300
        labels: { severity: critical }
        annotations: { summary: "A solve of {{ $labels.market }} has taken longer than an RTD interval." }

      - alert: FlexreplaySolveOverran
        expr: |
          count by (market) (
            increase(flexreplay_overruns_total[15m]) > 0
            or (flexreplay_overruns_total > 0 unless last_over_time(flexreplay_overruns_total[1h] offset 15m))
          )
        labels: { severity: warning }
        annotations: { summary: "A solve of {{ $labels.market }} overran." }

      - alert: FlexreplayEventsRejected
        expr: |
          count by (topic) (
            increase(flexreplay_rejects_total[15m]) > 0
            or (flexreplay_rejects_total > 0 unless last_over_time(flexreplay_rejects_total[1h] offset 15m))
          )
        labels: { severity: warning }
        annotations: { summary: "Records of {{ $labels.topic }} were rejected; the rejects topic says why." }

      - alert: FlexreplayStageRestarting
        expr: sum by (instance, stage) (increase(flexreplay_restarts_total[15m])) > 20
        labels: { severity: warning }
        annotations: { summary: "Kafka keeps failing the {{ $labels.stage }} on {{ $labels.instance }}." }

      - alert: FlexreplaySeriesLeftOut
        expr: max by (instance) (flexreplay_series_left_out) > 0
        for: 5m
        labels: { severity: warning }
        annotations: { summary: "Worker {{ $labels.instance }} has no room for some of its markets' gauges." }

  - name: flexreplay-shadow
    rules:
      - alert: FlexreplayShadowDown
        expr: up{job="flexreplay-shadow"} == 0 and max_over_time(up{job="flexreplay-shadow"}[1d]) == 1
        for: 2m
        labels: { severity: warning }
        annotations: { summary: "The shadow at {{ $labels.instance }} does not answer." }

      # By replies with data, so that a feed is also dead if it never worked, or if it only says that it has no data.
      # Day-ahead feeds and gas are asked for hourly.
      - alert: FlexreplayFeedDead
        expr: |
          (
            count by (feed) (flexreplay_oasis_requests_total{feed!~".*-dam|gas"})
            unless count by (feed) (
              increase(flexreplay_oasis_requests_total{outcome="ok"}[15m]) > 0
              or (
                flexreplay_oasis_requests_total{outcome="ok"}
                unless last_over_time(flexreplay_oasis_requests_total[1h] offset 15m)
              )
            )
          )
          or
          (
            count by (feed) (flexreplay_oasis_requests_total{feed=~".*-dam|gas"})
            unless count by (feed) (
              increase(flexreplay_oasis_requests_total{outcome="ok"}[3h]) > 0
              or (
                flexreplay_oasis_requests_total{outcome="ok"}
                unless last_over_time(flexreplay_oasis_requests_total[1h] offset 3h)
              )
            )
          )
        for: 15m
        labels: { severity: critical }
        annotations: { summary: "The shadow gets no data from its feed {{ $labels.feed }}." }

  - name: flexreplay-market
    rules:
      - alert: FlexreplayCriticalMarketAlert
        expr: |
          count by (market, kind) (
            increase(flexreplay_alerts_total{severity="critical"}[15m]) > 0
            or (
              flexreplay_alerts_total{severity="critical"} > 0
              unless last_over_time(flexreplay_alerts_total[1h] offset 15m)
            )
          )
        labels: { severity: critical }
        annotations: { summary: "Market {{ $labels.market }} raised {{ $labels.kind }}; the alerts topic has more." }

      - alert: FlexreplayPriceSpike
        expr: max by (market, area) (flexreplay_lmp_dollars_per_mwh{run="RTD"}) > 500
        for: 10m
        labels: { severity: warning }
        annotations: { summary: "Area {{ $labels.area }} of {{ $labels.market }} is above 500 $/MWh." }

      # The market's settings divergence.threshold and divergence.duration_min decide what is counted.
      - alert: FlexreplayPricesApart
        expr: |
          count by (market, run) (
            increase(flexreplay_divergence_apart_total[30m]) > 0
            or (
              flexreplay_divergence_apart_total > 0
              unless last_over_time(flexreplay_divergence_apart_total[1h] offset 30m)
            )
          )
        labels: { severity: warning }
        annotations: { summary: "The {{ $labels.run }} prices of {{ $labels.market }} stay apart from the published ones." }

      - alert: FlexreplayRampStranded
        expr: |
          max by (market, direction) (flexreplay_ramp_stranded_mw{run="RTD", area="SYSTEM"})
          > (max by (market, direction) (flexreplay_ramp_procured_mw{run="RTD", area="SYSTEM"}) > 1) / 4
        for: 15m
        labels: { severity: warning }
        annotations: { summary: "Over a quarter of the ramp {{ $labels.direction }} of {{ $labels.market }} is stranded." }

      - alert: FlexreplayRampShort
        expr: max by (market, direction) (flexreplay_ramp_relaxed_mw{run="RTD", area="SYSTEM"}) > 1
        for: 15m
        labels: { severity: info }
        annotations: { summary: "Market {{ $labels.market }} buys less ramp {{ $labels.direction }} than it requires." }

      - alert: FlexreplayRampBlocked
        expr: |
          count by (market, kind) (
            increase(flexreplay_alerts_total{kind=~"undeliverable_ramp|ramp_behind_constraint", severity="warning"}[15m]) > 0
            or (
              flexreplay_alerts_total{kind=~"undeliverable_ramp|ramp_behind_constraint", severity="warning"} > 0
              unless last_over_time(flexreplay_alerts_total[1h] offset 15m)
            )
          )
        labels: { severity: warning }
        annotations: { summary: "Market {{ $labels.market }} raised {{ $labels.kind }}; the alerts topic names the constraint." }

      - alert: FlexreplayCapacityUndeliverable
        expr: max by (market, constraint) (flexreplay_blocked_mw{kind="undeliverable_capacity"}) > 1
        labels: { severity: warning }
        annotations: { summary: "Day-ahead capacity of {{ $labels.market }} is stranded behind {{ $labels.constraint }}." }
