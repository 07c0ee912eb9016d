"""What lies under the stations on the map: land, lakes and borders, from Natural Earth."""
