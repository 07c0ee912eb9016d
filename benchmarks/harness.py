"""What the benchmarks share. Run them from the checkout: python -m benchmarks.NAME"""

import statistics
import time


def seconds(run):
    began = time.perf_counter()
    run()
    return time.perf_counter() - began


def compare(name, ours, baseline_name, baseline, rounds=3):
    """Run both in turn. Each returns its own seconds, so that it can leave out its set-up."""
    pairs = [(ours(), baseline()) for _ in range(rounds)]
    taken, base = (statistics.median(column) for column in zip(*pairs, strict=True))
    print(f"{name}: {taken:.3f} s, {taken / base:.2f} × {baseline_name} ({base:.3f} s)", flush=True)
    return taken, base
