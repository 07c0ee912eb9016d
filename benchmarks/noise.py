"""The cost of one channel-day of noise checks, beside ObsPy's PPSD on the same simulated file.

Ours decodes the file, makes the spectra, and also looks for flat lines, clipping and spikes.
Neither side's time includes evaluating the response, which each does once for a channel.
"""

import io
import tempfile
import time
from pathlib import Path

import numpy as np
import obspy
from obspy.signal import PPSD

from arraycenter.miniseed import records
from benchmarks.harness import compare
from quality.noise import glitches, response_curves, spectra
from waveforms.miniseed import decoding

DAY_S = 86_400


def processor_seconds(run):
    began = time.process_time()
    run()
    return time.process_time() - began


def measure(letters, folder):
    inventory = obspy.read_inventory().select(station="FUR", channel=letters)
    inventory.write(content := io.BytesIO(), "STATIONXML")
    [curve] = response_curves.read("inventory", content.getvalue())
    white = np.random.default_rng(0).normal(0, 30, int(DAY_S * curve.rate))
    samples = (white + np.convolve(white, np.hanning(60), "same")).astype(np.int32)
    trace = obspy.Trace(samples, {"starttime": "2012-01-01", "sampling_rate": curve.rate})
    trace.id = curve.code
    trace.write(path := folder / letters, "MSEED", encoding="STEIM2")
    method, results = spectra.method(curve.rate), {}
    gains = method.smooth(response_curves.gains_at(curve.gains, curve.rate, method.frequencies))

    def ours():
        with path.open("rb") as file:
            pieces = [
                piece._replace(samples=piece.samples.copy())
                for block in records.blocks(file, records.FileDamage())
                for _, headers in block.by_kind()
                for piece in decoding.traces(block, headers, [])
            ]
        day = pieces[0]._replace(samples=np.concatenate([piece.samples for piece in pieces]))
        glitches.find([day])
        results["ours"] = np.array([hour for _, hour in method.hours(day)]) - gains

    def theirs():
        ppsd = PPSD(trace.stats, inventory)
        taken = processor_seconds(lambda: ppsd.add(obspy.read(path, "MSEED")))
        results["theirs"] = ppsd.psd_values
        return taken

    compare(f"A day at {curve.rate:g} Hz", lambda: processor_seconds(ours), "PPSD", theirs)
    worst = np.abs(results["ours"] - results["theirs"]).max()
    print(f"  largest difference, over every hour and period: {worst:.2f} dB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for letters in ("LHZ", "BHZ", "HHZ"):
            measure(letters, Path(scratch))
