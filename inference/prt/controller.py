"""Routing online: one request at a time, with the past forgotten."""

from collections.abc import Iterable
from dataclasses import dataclass

from inference.checkers.prt import BookingChecker
from inference.prt.explain import TripExplanation, explain
from inference.prt.planner import Answer, JudgedTrip, Refusal, TripPlanner
from kb.errors import refuse
from kb.language.rulebook import Rulebook
from kb.model.guideway import MAX_TICK, Booking, Guideway, Trip
from kb.model.prt import Service

_LEAST_HISTORY = 256


@dataclass(slots=True)
class _Entry:
    answer: Answer
    number: int  # its place among the requests
    last_tick: int  # it is over after this
    cancelled_before: int | None = None  # the number of the first request after it was cancelled


class Controller:
    """Routes PRT trips one at a time, as they are asked for. Use it from one thread.

    `now` is the tick that is about to happen. It follows the requests, and never goes back.
    """

    def __init__(self, guideway: Guideway, service: Service, rules: Rulebook) -> None:
        self.guideway, self.now = guideway, 0
        self._planner = TripPlanner(guideway, service, rules)
        self._watch = BookingChecker(guideway, service.spacing)
        self._history: list[_Entry] = []
        self._by_id: dict[str, _Entry] = {}
        self._count, self._forget_at = 0, _LEAST_HISTORY

    @property
    def bookings(self) -> list[Booking]:
        """The trips that are waiting or on their way."""
        answers = (entry.answer for entry in self._history if self._stands(entry))
        return [answer for answer in answers if isinstance(answer, Booking)]

    def request(self, trip: Trip) -> Booking | Refusal:
        """Book a trip, checked against the others, or say why not. An id is free again once its trip is over."""
        [trip] = self.guideway.checked([trip])
        self._vet(trip)
        return self._serve(self._planner.evaluate(trip))

    def request_all(self, trips: Iterable[Trip]) -> list[Booking | Refusal]:
        """Serve several trips: by tick, then as the rules rank them, then as given. The answers are in that order."""
        asked = self.guideway.checked(trips)
        for trip in asked:
            self._vet(trip)
        return [self._serve(request) for request in self._planner.in_order(asked)]

    def cancel(self, trip_id: str) -> Booking:
        """Free the route of a trip that has not been launched. Trips booked since then keep theirs."""
        entry = self._entry(trip_id)
        booking = entry.answer
        if isinstance(booking, Refusal):
            raise refuse(f"Trip {trip_id} was not served, so there is nothing to cancel")
        if booking.depart < self.now:
            raise refuse(f"Trip {trip_id} was launched at tick {booking.depart}", "Cancel a trip only while it waits.")
        self._planner.cancel(booking)
        self._watch.withdraw(booking)
        entry.cancelled_before = self._count
        return booking

    def advance(self, tick: int) -> None:
        """Let time pass with no request."""
        if type(tick) is not int or not self.now <= tick <= MAX_TICK:
            raise refuse(f"The tick cannot go from {self.now} to {tick}", "Give whole ticks, in order.")
        self.now = tick

    def why(self, trip_id: str) -> TripExplanation:
        """The candidates of a trip that is not yet over, as they stood when it was asked for."""
        entry = self._entry(trip_id)
        standing = (
            other.answer
            for other in self._history
            if other.number < entry.number and (other.cancelled_before is None or other.cancelled_before > entry.number)
        )
        return explain(self._planner, entry.answer, (answer for answer in standing if isinstance(answer, Booking)))

    def _vet(self, trip: Trip) -> None:
        if trip.tick < self.now:
            raise refuse(f"Trip {trip.id} is for tick {trip.tick}, and it is now {self.now}", "Ask in order of time.")
        other = self._by_id.get(trip.id)
        if other and isinstance(other.answer, Booking) and self._stands(other) and other.last_tick >= trip.tick:
            raise refuse(f"Trip {trip.id} is booked until tick {other.last_tick}", "Give this one another id.")

    def _serve(self, request: JudgedTrip) -> Answer:
        self.now = request.trip.tick
        answer = self._planner.plan(request)
        last_tick = self.now
        if isinstance(answer, Booking):
            self._watch.admit(answer)
            last_tick = answer.ticks[-1]
        entry = self._by_id[request.trip.id] = _Entry(answer, self._count, last_tick)
        self._history.append(entry)
        self._count += 1
        if len(self._history) >= self._forget_at:
            self._forget()
        return answer

    def _forget(self) -> None:
        """Keep only what could still be asked about, and the trips that were in its way."""
        oldest = next(entry for entry in self._history if self._stands(entry))
        since = oldest.answer.trip.tick - self._planner.ledger.spacing
        self._history = [
            entry
            for entry in self._history
            if entry.last_tick > since and (entry.cancelled_before is None or entry.cancelled_before > oldest.number)
        ]
        self._by_id = {entry.answer.trip.id: entry for entry in self._history}
        self._watch.forget(self.now)
        self._forget_at = max(_LEAST_HISTORY, len(self._history) * 3 // 2)

    def _stands(self, entry: _Entry) -> bool:
        return entry.cancelled_before is None and entry.last_tick >= self.now

    def _entry(self, trip_id: str) -> _Entry:
        entry = self._by_id.get(trip_id)
        if entry is None or not self._stands(entry):
            raise refuse(f"No trip {trip_id} is waiting or on its way", "A trip is forgotten once it is over.")
        return entry
