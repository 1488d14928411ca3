apiVersion: 1

datasources:
  - name: Prometheus
    uid: cachescope-prometheus
    type: prometheus
    access: proxy
    url: http://127.0.0.1:9090
    isDefault: true
    jsonData:
      # The scrape interval of prometheus.yml. Grafana derives $__rate_interval from it. The panels also
      # work with rarer scrapes, but their rates are smoother if this matches.
      timeInterval: 5s
