"""The roads and wagons that take part in a job, and where each wagon must end."""

from collections.abc import Iterator

from inference.marshalling.roads import Road, road_of, tracks_near
from inference.marshalling.standing import Vehicle, length_of, seen_from, with_lines
from inference.marshalling.wagon_rules import WagonRules
from inference.shunting.search.site import is_ban
from kb.errors import refuse
from kb.model.marshalling import MAX_ROADS, MAX_WAGONS
from kb.model.network import Network
from kb.units import counted, figure, millimetres


class Yard:
    """The first road is the locomotive's. The yard is `whole` if no track that the rails lead to is left out."""

    def __init__(self, rules: WagonRules) -> None:
        self.rules, self.layout, self.state, self.job = rules, rules.layout, rules.state, rules.job
        state, job = self.state, self.job
        self.network = self.layout.derived(Network)
        homes = [t for t in state.occupied if any(w.id in rules.wanted_on for r in state.rakes(t) for w in r.wagons)]
        needed = list(dict.fromkeys([job.origin.track, *job.want, *sorted(homes)]))
        self.roads = [road_of(self.layout, state, name, rules.stand_back) for name in needed]
        self.vehicles = [vehicle for road in self.roads for _, vehicle in road.line]
        if len(needed) > MAX_ROADS or len(self.vehicles) > MAX_WAGONS:
            cause = f"The job has {counted(len(self.vehicles), 'wagon')} on {counted(len(needed), 'track')}"
            raise refuse(f"{cause}, and the limits are {MAX_WAGONS} and {MAX_ROADS}", "Split it into smaller jobs.")
        self.area, self.whole = tracks_near(self.network, needed, rules.within)
        self._add_roads([name for name in self.area if name not in needed])
        self.number = {road.name: number for number, road in enumerate(self.roads)}
        self.without_wagons = with_lines(state, dict.fromkeys(self.number, ()))
        self.groups = self._groups()
        self.starts = list(self._starts())
        for name in job.want:
            self._check_room(self.roads[self.number[name]])

    def _add_roads(self, tracks: list[str]) -> None:
        for name in tracks:
            road = road_of(self.layout, self.state, name, self.rules.stand_back)
            own = [vehicle for _, vehicle in road.line]
            if name in self.state.blocked or (own and not any(vehicle.wagon for vehicle in own)):
                continue
            if own or (road.capacity and any(self._may_hold(road, vehicle) for vehicle in self._nearby)):
                if len(self.roads) >= self.rules.most_tracks or len(self.vehicles) + len(own) > MAX_WAGONS:
                    self.whole = False
                else:
                    self.roads.append(road)
                    self.vehicles += own

    @property
    def _nearby(self) -> Iterator[Vehicle]:
        """Every wagon that could take part."""
        for name in self.area:
            for rake in self.state.rakes(name):
                yield from (Vehicle(wagon, millimetres(wagon.length_m), rake.attributes) for wagon in rake.wagons)

    def _may_hold(self, road: Road, vehicle: Vehicle) -> bool:
        return vehicle.length <= road.capacity and not is_ban(self.rules.leaving(vehicle, road))

    def _groups(self) -> dict[int, list[Vehicle]]:
        """By road: the wagons that must end there, from its `from` end."""
        by_id, job = {vehicle.id: vehicle for vehicle in self.vehicles}, self.job
        groups = {self.number[name]: [by_id[wagon] for wagon in wagons] for name, wagons in job.want.items()}
        for number, road in enumerate(self.roads if job.put_back else ()):
            groups.setdefault(number, [vehicle for _, vehicle in road.line if vehicle.id not in self.rules.wanted_on])
        return groups

    def _starts(self) -> Iterator[int]:
        """The ends of its first track at which the locomotive may stand."""
        road, job = self.roads[0], self.job
        signal = self.layout.signals[job.origin.signal].toward if job.origin.signal else None
        if not road.line:
            yield int(road.buffers == 0)
            return
        ends = [end for end in (0, 1) if (job.loco or signal) in (None, self.network.toward[road.course + (end ^ 1)])]
        gaps = {end: seen_from(road.line, end, road.length)[0][0] for end in ends}
        if max(gaps.values()) < millimetres(job.length_m):
            room = f"the wagons on {road.name} leave {figure(max(gaps.values()) / 1000)} m"
            raise refuse(
                f"from: the locomotive is {figure(job.length_m)} m long, and {room}", "Correct their offset_m."
            )
        yield from (end for end in ends if gaps[end] >= millimetres(job.length_m))

    def _check_room(self, road: Road) -> None:
        train = self.groups[self.number[road.name]]
        if length_of(train) > road.capacity and train != [vehicle for _, vehicle in road.line]:
            holds = f"{road.name} holds {figure(road.capacity / 1000)} m"
            if road.capacity < road.length:
                holds += f" clear, of its {figure(road.length / 1000)} m"
            cause = f"want: the {counted(len(train), 'wagon')} come to {figure(length_of(train) / 1000)} m, and {holds}"
            raise refuse(cause, "Ask for fewer wagons, or for a longer track.")
