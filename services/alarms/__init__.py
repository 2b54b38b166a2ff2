"""Alarms: rules, their life cycle, and the raw data kept around them."""
