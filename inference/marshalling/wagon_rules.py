"""Puts wagons, and what is done with them, before the `marshal` rules."""

from collections.abc import Iterable, Sequence
from typing import Any

from inference.engine.session import Ruling, concluded, rule_engine
from inference.marshalling.roads import Road, is_crossover
from inference.marshalling.standing import Vehicle, length_of
from kb.facts.common import layout_fact, track_in_state
from kb.language.rulebook import Rulebook
from kb.model.layout import MAX_LENGTH_M, Layout
from kb.model.marshalling import MAX_ROADS, MarshallingJob
from kb.model.network import Network
from kb.model.state import State
from kb.units import millimetres


class WagonRules:
    """One job's session. With no rule to say otherwise, it uses all the tracks that it can."""

    def __init__(self, layout: Layout, state: State, job: MarshallingJob, rules: Rulebook) -> None:
        self.layout, self.state, self.job, self.wanted_on = layout, state, job, job.wanted_on
        asked = {"any_order": job.any_order, "put_back": job.put_back, "now": state.now}
        self.session = rule_engine(rules, "marshal").session(
            lambda name: track_in_state(layout, state, name) if name in layout.tracks else None,
            job={"start_track": job.origin.track, "wanted": len(self.wanted_on), **asked},
            layout=layout_fact(layout),
        )
        within_m = concluded(self.session.ruling, "within_m", 0, MAX_LENGTH_M)
        self.within = millimetres(MAX_LENGTH_M if within_m is None else within_m)
        self.most_tracks = int(concluded(self.session.ruling, "most_tracks", 1, MAX_ROADS) or MAX_ROADS)
        self.stand_back = millimetres(concluded(self.session.ruling, "stand_back_m", 0, MAX_LENGTH_M) or 0)
        self.route_budget = int(concluded(self.session.ruling, "route_budget", 1, 1e12) or 1e12)
        self._booked = {booking.track for booking in state.reserved if booking.until > (state.now or 0)}
        self._crossovers: dict[str, bool] = {}
        self._facts: dict[tuple[str, str], tuple[dict[str, Any], Ruling | None]] = {}

    def moving(self, vehicle: Vehicle) -> Ruling | None:
        return self._judged("wagon", vehicle)[1]

    def leaving(self, vehicle: Vehicle, road: Road, *, at_end: bool = False, shuts_in: bool = False) -> Ruling | None:
        if (key := ("track", road.name)) not in self._facts:
            track = track_in_state(self.layout, self.state, road.name)
            self._facts[key] = track, self.session.evaluate("track", track=track)
            self._crossovers[road.name] = is_crossover(self.layout.derived(Network), road)
        at_a_toe = "toe" in road.ends
        cramped = road.buffers < 0 and road.sure_room < vehicle.length <= road.capacity
        fact = {
            "at_end": at_end,
            "wanted": self.wanted_on.get(vehicle.id) == road.name,
            "in_use": bool(road.line) or road.name in self.job.want,
            "lead": at_a_toe and road.buffers < 0,
            "headshunt": "boundary" in road.ends or (at_a_toe and "buffers" in road.ends),
            "cramped": cramped,
            "crossover": self._crossovers[road.name],
            "booked": road.name in self._booked,
            "shuts_in": shuts_in,
        }
        wagon, track = self._judged("wagon", vehicle)[0], self._facts[key][0]
        return self.session.evaluate("leaving", leaving=fact, wagon=wagon, track=track)

    def pairing(self, one: Vehicle | None, other: Vehicle, *, in_train: bool = False) -> list[Ruling]:
        """With no `one`, the other is next to the locomotive."""
        rulings = []
        for wagon, neighbour in [(other, one), (one, other)] if self.session.has_rules("pair") else ():
            if wagon:
                facts = {"wagon": self._judged("wagon", wagon)[0], "neighbour": self._judged("neighbour", neighbour)[0]}
                rulings.append(self.session.evaluate("pair", pair={"in_train": in_train}, **facts))
        return [ruling for ruling in rulings if ruling]

    def load(self, count: int, length: int, weight_kg: int, tags: Iterable[str]) -> Ruling | None:
        figures = {"wagon_count": count, "length_m": length / 1000, "weight_t": weight_kg / 1000}
        return self.session.evaluate("load", load=figures | {"tags": tuple(dict.fromkeys(tags))})

    def taking(self, vehicles: Sequence[Vehicle]) -> Ruling | None:
        tags = (tag for vehicle in vehicles for tag in vehicle.tags)
        return self.load(len(vehicles), length_of(vehicles), sum(one.weight_kg for one in vehicles), tags)

    def _judged(self, subject: str, vehicle: Vehicle | None) -> tuple[dict[str, Any], Ruling | None]:
        name, wagon = vehicle.id if vehicle else "", vehicle and vehicle.wagon
        if not name or (subject, name) not in self._facts:
            fact = {
                "id": name,
                "length_m": vehicle.length / 1000 if vehicle else self.job.length_m,
                "weight_t": wagon.weight_t if wagon else None,
                "tags": vehicle.tags if vehicle else (),
                "wanted": name in self.wanted_on,
                "is_locomotive": vehicle is None,
                "attributes": vehicle.attributes if vehicle else {},
            }
            self._facts[subject, name] = fact, self.session.evaluate(subject, **{subject: fact})
        return self._facts[subject, name]
