"""The state of a layout, as a scene to lay over it."""

from kb.model.state import State
from kb.units import clock, figure
from pointsman.diagram.drawing import Drawing
from pointsman.diagram.furniture import signal_place, toe_way
from pointsman.diagram.scene import Mark, Scene, Stroke

AROUND = ((0, -12), (0, 12), (12, -10), (-12, -10), (12, 10), (-12, 10), (0, -30), (0, 30))
_AT_A_SIGNAL = ((-8, -23), (-22, -6), (8, -6))


def state_scene(drawing: Drawing, state: State) -> Scene:
    """Each condition has a shape and a word as well as a colour."""
    layout, scene = drawing.layout, Scene()
    for booking in state.reserved:
        scene.lines.append(Stroke("booked", drawing.lines[booking.track]))
        text = f"{booking.train} {clock(booking.start)}\N{EN DASH}{clock(booking.until)}".strip()
        at, way = drawing.middle(booking.track)
        scene.marks.append(Mark("note booked", at, way, text=text, spots=AROUND[1::-1], room=1, text_room=20))
    for name in state.blocked:
        if name in layout.tracks:
            scene.lines.append(Stroke("blocked", drawing.lines[name]))
            at, way = drawing.place(name, layout.tracks[name].length_m / 5)
        else:
            at, way = drawing.node(name), (1, 0)
        scene.marks.append(Mark("note bad", at, way, "blocked", f"{name} blocked", spots=AROUND))
    for name, vehicles in ((track, rake) for track in state.occupied for rake in state.rakes(track)):
        track = layout.tracks[name]
        start, end = (mm / 1000 for mm in vehicles.extent_mm(track.length_m))
        scene.lines.append(Stroke("wagons", drawing.part(name, track.end, start, end)))
        at, way = drawing.place(name, (start + end) / 2)
        scene.marks.append(Mark("note wagons", at, way, text=f"{figure(vehicles.length_m, 0)} m", spots=AROUND))
    for node in dict.fromkeys((*state.failed_points, *state.points)):
        at, (way, free) = drawing.node(node), toe_way(drawing, node)
        lie = position(state.points.get(node) or ("normal" if node in layout.switches else ""))
        if node in state.failed_points:
            scene.marks.append(Mark("note bad", at, way, "failed", f"{node} stuck {lie}".strip(), spots=AROUND))
        else:
            text, spots = f"{node} {lie}", ((0, 5 * free), (-2, 5 * free), (2, 5 * free))
            scene.marks.append(Mark("points lie", at, way, "", text, f"node:{node}", spots, room=13, text_room=19))
    for name in state.failed_signals:
        at, way = signal_place(drawing, name)
        scene.marks.append(Mark("note bad", at, way, "dark", f"{name} failed", spots=_AT_A_SIGNAL, centre=(-8, -13)))
    return scene


def position(lie: str | tuple[str, ...] | list[str]) -> str:
    """As on a panel: N, R, or the two tracks that a slip joins."""
    return lie[:1].upper() if isinstance(lie, str) else "/".join(lie)
