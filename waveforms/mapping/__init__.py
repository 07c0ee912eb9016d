"""Mapping recorded codes and GCF streams to the channels of the inventory."""
