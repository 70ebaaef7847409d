"""What rules could tell consists apart by, and how to find the most that they allow."""

from collections.abc import Callable, Sequence
from typing import Any

from inference.marshalling.standing import Vehicle
from kb.language.rulebook import Rulebook
from kb.model.state import Vehicles, Wagon
from solvers.marshalling.tables import ENDLESS

_MOST_MARKS = 4  # each doubles the tables. Any more are judged only as plans are routed


class Marks:
    """The tags that the user's rules mention, and the attributes of rakes. Each is one bit of a set of marks."""

    def __init__(self, vehicles: Sequence[Vehicle], rules: Rulebook) -> None:
        texts = [repr(rules.choices.params), *(source.text for source in rules.sources if not source.shipped)]
        tags = sorted({tag for vehicle in vehicles for tag in vehicle.tags})
        self.marks: list[Any] = [tag for tag in tags if any(tag in text for text in texts)]
        for vehicle in vehicles if rules.own else ():
            if vehicle.attributes and vehicle.attributes not in self.marks:
                self.marks.append(vehicle.attributes)
        del self.marks[_MOST_MARKS:]
        self.sets = range(1 << len(self.marks))

    def of(self, vehicle: Vehicle) -> int:
        has = (mark in vehicle.tags or mark == vehicle.attributes for mark in self.marks)
        return sum(bit << place for place, bit in enumerate(has))

    def tags(self, marks: int) -> tuple[str, ...]:
        return tuple(mark for place, mark in enumerate(self.marks) if marks >> place & 1 and isinstance(mark, str))

    def rakes(self, marks: int) -> tuple[Vehicles, ...]:
        """Wagons that have just these marks."""
        attributes = [mark for place, mark in enumerate(self.marks) if marks >> place & 1 and not isinstance(mark, str)]
        wagon = Wagon.model_construct(id="", length_m=1, tags=self.tags(marks))
        return tuple(
            Vehicles.model_construct(length_m=1, wagons=(wagon,), attributes=one) for one in attributes or [{}]
        )


def most_allowed(allows: Callable[[int], bool], least: int, most: int) -> int:
    """The limit that rules set on a figure, or 0. What they forbid at both `least` and `most`, they forbid between."""
    if allows(most):
        return ENDLESS
    if not allows(least):
        return 0
    while most - least > 1:
        middle = (least + most) // 2
        least, most = (middle, most) if allows(middle) else (least, middle)
    return least
