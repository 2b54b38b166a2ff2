apiVersion: 1
datasources:
  - name: rigpulse
    uid: rigpulse
    type: influxdb
    access: proxy
    url: http://influxdb:8086
    isDefault: true
    jsonData:
      dbName: rigpulse
      httpMode: POST
      httpHeaderName1: Authorization
      timeInterval: 1s
    secureJsonData:
      httpHeaderValue1: Token $INFLUX_TOKEN
