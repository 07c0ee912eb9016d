"""Stations that are visited: their plans, batteries and disks, and readings taken by people."""
