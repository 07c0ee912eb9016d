"""Networks, stations and channel epochs."""
