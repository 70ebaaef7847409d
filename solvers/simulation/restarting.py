"""Whether a train that is brought to a stand could get away again, and how hard it can always brake."""

from collections.abc import Iterable

from kb.model.line import Stretch
from kb.model.network import Network
from kb.model.stock import FLAT_OUT, Stock
from solvers.running.ceiling import ceiling
from solvers.running.drive import StallError, drive
from solvers.running.forces import Forces
from solvers.simulation.blocks import Cell
from solvers.simulation.way import stretches_of

_LOOKS_AHEAD = 10_000_000  # mm. By then a train has the speed that it would have had anyway


class Restarts:
    """Tries one kind of train from rest, on a way over these courses."""

    def __init__(self, network: Network, stock: Stock, courses: Iterable[int]) -> None:
        self.network, self.stock, self.forces = network, stock, Forces(stock)
        stretches = [one for course in courses for one in stretches_of(network, course, 0, network.length[course], 0)]
        self.steepest_fall = min(stretches, key=lambda one: one.permille)
        pull = self.forces.powering(0) / self.forces.per_permille
        self._in_doubt = any(one.coasting or one.permille > pull - 1 for one in stretches)

    def gets_away(self, ahead: Iterable[Cell]) -> bool:
        """Whether it gets over these cells, from rest at the beginning of the first."""
        stretches, at = list[Stretch](), 0
        for cell in ahead if self._in_doubt else ():
            if not cell.passage:
                stretches += stretches_of(self.network, cell.course, cell.start, cell.end, at)
            if (at := at + cell.end - cell.start) > _LOOKS_AHEAD:
                break
        try:
            if at:
                drive(self.forces, FLAT_OUT, ceiling(stretches, 0, at / 1000, self.stock, FLAT_OUT, (), 1000), 0)
        except StallError:
            return False
        return True
