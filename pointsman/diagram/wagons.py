"""A yard as a switch list leaves it after each move: as a scene, and as the order of the wagons on each track."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from kb.model.state import State
from kb.units import natural
from pointsman.diagram import geometry
from pointsman.diagram.drawing import SPACING, Drawing
from pointsman.diagram.geometry import Point
from pointsman.diagram.overlays import AROUND, state_scene
from pointsman.diagram.routes import Trail, shunting_scene
from pointsman.diagram.scene import ON_THE_LINE, Mark, Scene, Stroke

Data = Mapping[str, Any]
Rakes = Mapping[str, Sequence[tuple[float, Sequence[str]]]]  # by track: where each begins, and its wagons

_COUPLING = 0.07  # of a vehicle's length, left blank at each end
_SHARES = (0.5, 0.65, 0.35, 0.8, 0.2)  # of the way along a track, where its name may go


class YardView(NamedTuple):
    """`rows` has the vehicles of each track that the plan uses, from its `from` end, each with its classes."""

    scene: Scene
    rows: dict[str, list[tuple[str, str]]]


def yard_views(drawing: Drawing, state: State, answer: Data) -> Iterator[YardView]:
    """The yard at first, and then after each move, with the way that the move took."""
    tracks, request, moves = drawing.layout.tracks, answer["request"], answer["moves"]
    lengths = {w.id: w.length_m for track in state.occupied for rake in state.rakes(track) for w in rake.wagons}
    lengths[""] = request["length_m"]  # the locomotive has no id
    wanted = {wagon for wagons in request["want"].values() for wagon in wagons}
    kinds = {name: "loco" if not name else "wagon wanted" if name in wanted else "wagon" for name in lengths}
    standing, unlisted = dict[str, list[tuple[float, Sequence[str]]]](), {}
    for track in state.occupied:
        rakes = state.rakes(track)
        standing[track] = [(r.extent_mm(tracks[track].length_m)[0] / 1000, [w.id for w in r.wagons]) for r in rakes]
        unlisted[track] = tuple(rake for rake in rakes if not rake.wagons)
    homes = (track for track, rakes in standing.items() if any(not wanted.isdisjoint(ids) for _, ids in rakes))
    used = sorted({*request["want"], *homes, *(move["track"] for move in moves)}, key=natural)
    rest = state_scene(drawing, state.model_copy(update={"occupied": unlisted, "points": {}}))

    def view(way: Scene, stance: Data | None, move: Data | None) -> YardView:
        consist, scene = ["", *(move["consist"] if move else ())], rest + way
        for name, line in [
            *(_coupled(drawing, stance, consist, lengths) if stance else ()),
            *_standing(drawing, standing, lengths),
        ]:
            whole = geometry.length(line)
            scene.lines.append(Stroke(kinds[name], geometry.cut(line, whole * _COUPLING, whole * (1 - _COUPLING))))
            if not name:
                scene.marks.insert(0, Mark("loco", *geometry.along(line, whole / 2), text="Loco", spots=AROUND))
        rows = {t: [(w, kinds[w]) for _, wagons in standing.get(t, ()) for w in wagons] for t in used}
        if move:
            held, row = [(name or "Loco", f"{kinds[name]} held") for name in consist], rows[move["track"]]
            rows[move["track"]] = held + row if move["end"] == tracks[move["track"]].start else row + held[::-1]
        return YardView(scene, rows)

    yield view(Scene(), moves[0]["route"]["stance"] if moves else None, None)
    for move in moves:
        standing[move["track"]] = [(rake["offset_m"], rake["wagons"]) for rake in move["standing"]]
        route = shunting_scene(drawing, move["route"])
        way = [Stroke("other", line.points) for line in route.lines if line.kind == "route"]
        turns = [Mark(mark.kind, mark.at, mark.way, mark.symbol) for mark in route.marks if mark.symbol == "reversal"]
        yield view(Scene(way, turns), move["stance"], move)


def on_base(base: Scene, drawing: Drawing, view: YardView) -> Scene:
    """The view over the layout. Each track that is used is named at any scale, and where that hides no wagon."""
    vehicles = [point for line in view.scene.lines if line.kind.startswith(("wagon", "loco")) for point in line.points]
    ids = {f"track:{track}": track for track in view.rows}
    names = []
    for id, mark in {mark.id: mark for mark in reversed(base.marks) if mark.id in ids and mark.text}.items():
        places = [drawing.place(ids[id], drawing.layout.tracks[ids[id]].length_m * share) for share in _SHARES]
        rooms = [min((math.dist(at, point) for point in vehicles), default=math.inf) for at, _ in places]
        best = max(range(len(places)), key=lambda number: min(rooms[number], SPACING * 0.95))
        spots = ON_THE_LINE if rooms[best] > SPACING / 2 else AROUND
        names.append(replace(mark, at=places[best][0], way=places[best][1], spots=spots, room=0, text_room=0, span=0))
    rest = [mark for mark in base.marks if not (mark.id in ids and mark.text)]
    return Scene(base.lines, names + rest) + view.scene


def _standing(drawing: Drawing, standing: Rakes, lengths: Mapping[str, float]) -> Iterator[tuple[str, list[Point]]]:
    for track, rakes in standing.items():
        for at, wagons in rakes:
            for wagon in wagons:
                yield wagon, drawing.part(track, drawing.layout.tracks[track].end, at, at + lengths[wagon])
                at += lengths[wagon]


def _coupled(
    drawing: Drawing, stance: Data, consist: Sequence[str], lengths: Mapping[str, float]
) -> Iterator[tuple[str, list[Point]]]:
    trail = Trail.ending(drawing, stance["tracks"], stance["toward"])
    at = trail.length_m - stance["short_of_m"] - sum(lengths[name] for name in consist)
    for name in consist:
        yield name, trail.line(at, at + lengths[name])
        at += lengths[name]
