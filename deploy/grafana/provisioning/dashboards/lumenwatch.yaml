apiVersion: 1
providers:
  - name: lumenwatch
    type: file
    options:
      path: /etc/grafana/dashboards
