"""Stations that never speak HTTP: folders, mailboxes, radio and visits."""
