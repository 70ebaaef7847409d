"""Writes a finished search path out as a route that a signaller can follow."""

from dataclasses import dataclass, field, replace

from inference.engine.decision import Firing
from inference.shunting.search.move import Advance, Begin, Couple, Enter, Halt, Pass, Reverse
from inference.shunting.search.progress import Progress
from inference.shunting.search.ranking import SCALE
from kb.model.shunting import PointSetting, Route, Segment, Stance


@dataclass(frozen=True)
class Option:
    """A route, with every rule that fired on it."""

    route: Route
    fired: tuple[Firing, ...]
    under: tuple[int, ...] = field(default=(), kw_only=True)  # the courses that the consist ends on, tail first

    def firings(self, action: str) -> list[Firing]:
        return [firing for firing in self.fired if firing.action == action]

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys(map(str, self.firings("warn"))))


def option(progress: Progress) -> Option:
    site = progress.builder.site
    stance, segments = _segments(progress)
    route = Route(
        stance=stance,
        segments=tuple(segments),
        reversals=progress.reversals,
        slack_s=site.slack_cap_s - progress.tight,
        point_throws=progress.throws,
        fault_rate=progress.fault / SCALE,
        length_m=progress.length / 1000,
        duration_s=round(progress.clock - site.now, 3),
        penalty=progress.penalty / SCALE,
    )
    return Option(route, tuple(progress.firings()), under=tuple(course for course, _, _ in progress.body))


def _segments(progress: Progress) -> tuple[Stance, list[Segment]]:
    builder, network = progress.builder, progress.builder.network
    begin, *events = progress.events()
    assert isinstance(begin, Begin)
    head = begin.body[-1]
    stance = Stance(
        tuple(map(network.track, begin.body)), network.toward[head], (network.length[head] - begin.offset) / 1000
    )
    lies, consist = {**builder.site.lies, **dict(begin.lies)}, builder.legs[0].length
    segments: list[Segment] = []
    start, length = None, 0
    wagons = builder.wagons_at_start(begin.body)
    tracks, signals, points = list[str](), list[str](), list[PointSetting]()
    for event in events:
        match event:
            case Advance(distance):
                length += distance
            case Pass(signal, begins):
                if start is None and (begins or not (length or tracks)):
                    start = signal
                else:
                    signals.append(signal)
            case Enter(passage):
                tracks.append(network.track(passage.onto))
                if (lie := passage.lie) is not None:
                    node = passage.node
                    way = length / 1000, (network.track(passage.before), tracks[-1])
                    points.append(PointSetting(node, network.lies(node)[lie], lies.get(node, 0) != lie, *way))
                    lies[node] = lie
            case Halt(kind, name, course):
                figures = length / 1000, consist / 1000
                passed = tuple(tracks), tuple(signals), tuple(points)
                more = (
                    wagons[0] if builder.job.loco else None,
                    tuple(name for number, name in progress.equipment if number == len(segments)),
                )
                segments.append(Segment(start, *passed, *figures, kind, name, network.track(course), False, *more))
                start, length, tracks, signals, points = None, 0, [], [], []
            case Reverse():
                segments[-1] = replace(segments[-1], reverses=True)
                wagons = wagons[::-1]
            case Couple(_, coupled):
                consist, wagons = consist + coupled, (True, wagons[1])
    return stance, segments
