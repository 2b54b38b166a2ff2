apiVersion: 1
providers:
  - name: rigpulse
    folder: rigpulse
    type: file
    options:
      path: /etc/grafana/dashboards
