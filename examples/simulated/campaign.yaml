# Simulated, in obsinfo's form.
format_version: "1.0"
subnetwork:
  network: {code: "XX"}
  stations:
    OB1:
      site: {name: "Simulated seamount"}
      start_date: "2024-10-01T06:00:00Z"
      end_date: "2025-04-18T18:00:00Z"
      locations:
        "00":
          position: {lon.deg: -130.25, lat.deg: 45.51, elev.m: -1560}
      processing:
        - clock_correction:
            drift:
              type: piecewise_linear
              syncs_instrument_reference:
                - ["2024-10-01T00:00:00Z", "2024-10-01T00:00:00Z"]
                - ["2025-04-19T00:00:02Z", "2025-04-19T00:00:00Z"]
