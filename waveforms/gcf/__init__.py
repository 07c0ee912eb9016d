"""Güralp GCF data blocks as coverage."""
