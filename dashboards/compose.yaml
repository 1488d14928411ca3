# Prometheus on http://127.0.0.1:9090 and Grafana on http://127.0.0.1:3000, watching 127.0.0.1:9779:
#
#   docker compose -f dashboards/compose.yaml up
#
# Both share the host's network, because a container on a network of its own cannot reach a server on the host's
# loopback. On Docker Desktop, turn host networking on in the settings first.
name: cachescope

services:
  prometheus:
    image: prom/prometheus:v3.5.0
    network_mode: host
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --web.listen-address=127.0.0.1:9090
    volumes:
      - ./prometheus:/etc/prometheus:ro

  grafana:
    image: grafana/grafana:12.1.0
    network_mode: host
    depends_on: [prometheus]
    environment:
      GF_SERVER_HTTP_ADDR: 127.0.0.1
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/cachescope.json
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/cachescope.json:/etc/grafana/dashboards/cachescope.json:ro
