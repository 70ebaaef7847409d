"""What random runs say, with 95% confidence intervals. Trains hinder each other, so the unit is the whole run."""

from collections.abc import Sequence
from math import fsum, inf, sqrt
from typing import Any

from inference.simulation.random_runs import Sample
from kb.model.scenario import Scenario

_Z = 1.959964  # the 97.5% point of the normal distribution


def interval(values: Sequence[float], least: float = -inf, most: float = inf) -> dict[str, float | None]:
    """The mean, and its interval by Student's t. One value gives no interval."""
    count = len(values)
    mean = fsum(values) / count
    if count < 2:
        return {"mean": round(mean, 4), "low": None, "high": None}
    from scipy.special import stdtrit  # slow to import, and only random runs need it

    half = float(stdtrit(count - 1, 0.975)) * sqrt(fsum((value - mean) ** 2 for value in values) / (count - 1) / count)
    return {"mean": round(mean, 4), "low": round(max(mean - half, least), 4), "high": round(min(mean + half, most), 4)}


def _proportion(hits: int, count: int) -> dict[str, float]:
    """A share with Wilson's interval, which is still sound when a train is always, or never, on time."""
    share, spread = hits / count, _Z**2 / count
    middle, half = share + spread / 2, sqrt(spread * share * (1 - share) + spread**2 / 4)
    low, high = (max(middle - half, 0) / (1 + spread), min((middle + half) / (1 + spread), 1))
    return {"mean": round(share, 4), "low": round(low, 4), "high": round(high, 4)}


def _punctual(sample: Sample, within_s: float) -> float:
    return sum(delay is not None and delay <= within_s for delay in sample.delays) / max(len(sample.delays), 1)


def _mean_delay(sample: Sample) -> float:
    return sample.total_delay_s / max(len(sample.delays), 1)


def punctuality(scenario: Scenario, samples: Sequence[Sample], within_s: float) -> dict[str, Any]:
    trains = []
    for index, train in enumerate(scenario.trains):
        delays = [delay for sample in samples if (delay := sample.delays[index]) is not None]
        on_time = _proportion(sum(delay <= within_s for delay in delays), len(samples))
        trains.append({"id": train.id, "punctuality": on_time, "delay_s": interval(delays, 0) if delays else None})
    return {
        "runs": len(samples),
        "unfinished_runs": sum(None in sample.delays for sample in samples),
        "punctual_s": within_s,
        "punctuality": interval([_punctual(sample, within_s) for sample in samples], 0, 1),
        "mean_delay_s": interval([_mean_delay(sample) for sample in samples], 0),
        "total_delay_s": interval([sample.total_delay_s for sample in samples], 0),
        "trains": trains,
    }


def difference(first: Sequence[Sample], second: Sequence[Sample], within_s: float) -> dict[str, Any]:
    """The second less the first, run by run.

    The same draws cancel out, so its interval is far narrower than either's.
    """
    pairs = list(zip(first, second, strict=True))
    return {
        "punctuality": interval([_punctual(b, within_s) - _punctual(a, within_s) for a, b in pairs], -1, 1),
        "mean_delay_s": interval([_mean_delay(b) - _mean_delay(a) for a, b in pairs]),
        "total_delay_s": interval([b.total_delay_s - a.total_delay_s for a, b in pairs]),
    }
