"""Telling people about alarms, once."""
