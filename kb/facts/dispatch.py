"""What the rules can read and call when a DISPLIB problem is dispatched. Times and costs are in the file's units."""

from kb.facts.common import SHARE
from kb.language.vocabulary import BOOL, NUMBER, TEXT, Domain, Fact, SolverSetting, one_of

PROBLEM = Fact(
    "problem",
    "The problem as a whole.",
    {
        "name": (TEXT, "The name of its file, without the ending."),
        "trains": (NUMBER, "How many trains it has."),
        "operations": (NUMBER, "How many operations they have in all."),
    },
    actions=("forbid", "warn", "conclude", "call"),
)

USE = Fact(
    "use",
    "A train's use of a resource. A ban takes away each operation of that train which holds it.",
    {"train": (NUMBER, "The train's number, from 0."), "resource": (TEXT, "The resource's name.")},
    actions=("forbid", "conclude"),
)

SEARCH = Fact(
    "search",
    "How things stand after a solver has run. A rule about it chooses what is tried next.",
    {
        "solver": (one_of("order_search", "exact_proof"), "The solver that ran."),
        "round": (NUMBER, "How many times that solver has run."),
        "settled": (BOOL, "The plan is proved the best, or it is proved that there is none."),
        "objective": (NUMBER, "The cost of the best plan, if there is one."),
        "bound": (NUMBER, "No plan costs less."),
    },
    actions=("call", "warn", "conclude"),
)

HOLD_UP = Fact(
    "hold_up",
    "A wait in the plan.",
    {
        "train": (NUMBER, "The train that waits."),
        "waits_for": (NUMBER, "The train that it waits for."),
        "resource": (TEXT, "What that train has yet to release."),
        "time": (NUMBER, "When the wait begins."),
        "seconds": (NUMBER, "How long it lasts."),
        "cost": (NUMBER, "What it adds to the train's cost."),
    },
    actions=("warn", "conclude"),
)


DISPATCH = Domain(
    "dispatch",
    context=(PROBLEM,),
    subjects=(USE, SEARCH, HOLD_UP),
    solvers={
        "order_search": {"steps": SolverSetting("How many steps it may take."), "share": SHARE},
        "exact_proof": {
            "effort": SolverSetting("The work that CP-SAT may spend on one group of trains.", least=0.01),
            "meetings": SolverSetting("A group in which trains can meet in more ways than this is not tried."),
            "share": SHARE,
        },
    },
)
