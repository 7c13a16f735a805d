apiVersion: 1
providers:
  - {name: koopmand, type: file, options: {path: /etc/grafana/dashboards}}
