apiVersion: 1
datasources:
  # Answers only while the compose profile `backfill` runs.
  - name: Backfill
    uid: backfill
    type: prometheus
    access: proxy
    url: http://backfill:9090
    jsonData: { timeInterval: 1m }
