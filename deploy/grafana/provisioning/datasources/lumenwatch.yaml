# InfluxQL, which InfluxDB 1, 2 and 3 all answer. Grafana fills in the variables.
apiVersion: 1
datasources:
  - name: lumenwatch
    uid: lumenwatch
    type: influxdb
    access: proxy
    url: $INFLUXDB_URL
    jsonData:
      dbName: $INFLUXDB_BUCKET
      httpMode: POST
      httpHeaderName1: Authorization
    secureJsonData:
      httpHeaderValue1: Token $INFLUXDB_TOKEN
