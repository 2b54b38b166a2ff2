"""`rigpulse hub`: many sites' results from MQTT into InfluxDB."""
