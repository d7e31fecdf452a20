global:
  scrape_interval: 2s # the demo's feeder plays an RTD interval in 5 s
  evaluation_interval: 15s

rule_files: [rules.yml]

scrape_configs:
  - job_name: flexreplay
    # One target for each container of `docker compose up --scale worker=N`.
    dns_sd_configs:
      - { names: [worker], type: A, port: 6066, refresh_interval: 5s }
    # Down unless the profile `shadow` runs. No rule minds a shadow that was never up.
    static_configs:
      - { targets: ["shadow:6067"], labels: { job: flexreplay-shadow } }
    # The shadow's market and the demo's are both called main.
    metric_relabel_configs:
      - { source_labels: [job, market], regex: "flexreplay-shadow;.+", target_label: market, replacement: shadow }
