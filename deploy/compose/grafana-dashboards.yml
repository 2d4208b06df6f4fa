apiVersion: 1
providers:
  - name: jobkin
    type: file
    options:
      path: /etc/grafana/dashboards
