apiVersion: 1

providers:
  - name: cachescope
    type: file
    options:
      path: /etc/grafana/dashboards
