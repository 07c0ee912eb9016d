"""A simulated campaign in obsinfo's forms, and miniSEED from it."""

import io
import struct

import numpy as np
from obspy import Trace, UTCDateTime
from pymseed import DataEncoding, MS3Record

# OB1 gains 2 s in 200 days, which is 0.01 s a day.
CURRENT = """\
format_version: "1.0"
subnetwork:
  network: {code: "7S"}
  stations:
    OB1:
      site: {name: "North flank"}
      start_date: "2021-01-01T06:00:00Z"
      end_date: "2021-07-19T18:00:00Z"
      locations:
        "00":
          base: {$ref: "location_bases/DROP.location_base.yaml"}
          position: {lon.deg: -130.25, lat.deg: "45_30.6", elev.m: -1560}
      instrumentation:
        base: {$ref: "instrumentation_bases/DEEP4.instrumentation_base.yaml"}
        serial_number: 007
        seismic_sensor_serial_number: "T12"
        channel_modifications:
          "H-*": {sensor: {serial_number: "P9"}}
      processing:
        - clock_correction:
            drift:
              base: {instrument: "MCXO", reference: "GPS", instrument_nominal_drift_rate: 1.e-8}
              type: piecewise_linear
              syncs_instrument_reference:
                - ["2021-01-01T00:00:00Z", "2021-01-01T00:00:00Z"]
                - ["2021-07-20T00:00:02Z", "2021-07-20T00:00:00Z"]
    NO:
      start_date: 2021-01-01T06:00:00Z
      end_date: 2021-07-19T18:00:00Z
      locations:
        "00": {position: {lon.deg: -130.5, lat.deg: 45.25, elev.m: -1700}}
      processing:
        - clock_correction:
            drift:
              syncs_instrument_reference:
                - [2021-01-01T00:00:00Z, 2021-01-01T00:00:00Z]
                - [2021-07-20T00:00:00Z, ~]
"""

OLDER = """\
format_version: "0.106"
yaml_anchors:
  clock: &CLOCK {time_base: "MCXO", reference: "GPS", start_sync_instrument: 0}
network:
  general_information: {code: "7S"}
  stations:
    "OB3":
      site: "Caldera"
      start_date: "2016-07-01T00:00:00Z"
      end_date: "2017-07-01T00:00:00Z"
      station_location: "00"
      instruments:
        - reference_code: "DEEP2"
          serial_number: "11"
          channel_codes_locations:
            "BHZ_00": {datalogger_config: "62.5sps", sensor: {serial_number: "S1"}}
            "BH1_00": {datalogger_config: "62.5sps", sensor: {serial_number: "S1"}}
      locations:
        "00": {depth.m: 0, position: {lon: -130.0, lat: 45.9, elev: -1500}}
      processing:
        - clock_corrections:
            linear_drift:
              <<: *CLOCK
              start_sync_reference: "2016-07-01T00:00:00Z"
              end_sync_reference: "2017-07-01T00:00:00.365Z"
              end_sync_instrument: "2017-07-01T00:00:00Z"
            leapseconds:
              - time: "2016-12-31T23:59:60Z"
                type: "+"
                corrected_in_basic_miniseed: No
                corrected_in_end_sync: Yes
"""

SAMPLES = np.random.default_rng(1).integers(-9000, 9000, 600).astype(np.int32)
DAY_100 = "2021-04-11T00:00:01"


def version_2(start=DAY_100, code="7S.OB1", order=">", rate=10, pending=0):
    network, station = code.split(".")
    header = {"network": network, "station": station, "location": "00", "channel": "BHZ"}
    trace = Trace(SAMPLES, header | {"starttime": UTCDateTime(start), "sampling_rate": rate})
    trace.write(out := io.BytesIO(), "MSEED", reclen=512, byteorder=order, encoding="INT32")
    content = bytearray(out.getvalue())
    for offset in range(0, len(content), 512):
        struct.pack_into(f"{order}i", content, offset + 40, pending)
    return bytes(content)


def version_3(start=DAY_100):
    record = MS3Record(reclen=512, encoding=DataEncoding.STEIM2)
    record.sourceid, record.samprate, record.formatversion = "FDSN:7S_OB1_00_B_H_Z", 10, 3
    record.set_starttime_str(f"{start}Z")
    record.extra = '{"FDSN":{"Time":{"Quality":90}}}'
    return b"".join(record.generate(SAMPLES, "i"))


def starts(content):
    """Each record's, in nanoseconds, as libmseed reads it."""
    return [record.starttime for record in MS3Record.from_buffer(content)]


def shifts(original, copy):
    return [(b - a) / 1e9 for a, b in zip(starts(original), starts(copy), strict=True)]
