"""Inventory formats other than tables."""
