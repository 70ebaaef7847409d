"""A layout's interlocking table: its routes, overlaps, flank protection and conflicts."""

from collections.abc import Iterable
from datetime import date
from typing import Any, Literal, get_args

from pydantic import TypeAdapter

from inference.engine.decision import Progress
from inference.engine.session import with_params
from inference.interlocking.decide import InterlockingDecision, decide
from inference.interlocking.solvers import MAX_ROUTES, USUAL_LIMIT
from kb.collector import collector_paused
from kb.errors import listed, refuse
from kb.formats.files import PathLike
from kb.language.rulebook import Rulebook
from kb.model.layout import Layout
from kb.model.route_tables import Published
from pointsman.api.deciding import Audit, Rules, Settings, as_input, logged, rulebook
from pointsman.api.table_files import check_table_output, layout_and_published, write_sheets
from pointsman.audit.store import Input
from pointsman.text.interlocking_sheets import interlocking_sheets

Practice = Literal["german", "british", "korean"]


def interlocking(
    layout: Layout | PathLike,
    *,
    practice: Practice | None = None,
    compare: PathLike | None = None,
    output: PathLike | None = None,
    limit: int = USUAL_LIMIT,
    progress: Progress | None = None,
    rules: Rules = (),
    without: Iterable[str] = (),
    params: Settings = None,
    attributes: Settings = None,
    day: date | None = None,
    audit: Audit = True,
) -> InterlockingDecision:
    """Derive a layout's train and shunt routes, with their overlaps, flank protection and conflicts.

    It is made from the layout and the rules alone. What the layout's file lists itself is only compared with it.

    Args:
        layout: A layout, or a file in any format that `import_layout` reads.
        practice: Whose shipped rules to follow. By default it is what the rule `PRACTICE` says, which is German.
        compare: A file of routes to compare the table with. By default they are the layout file's own, if it has any.
        output: An .xlsx workbook to write the table to, or a .csv file for the routes alone.
        limit: The most routes from one signal. Past that, the signal is left out and the status is `gave_up`.
        progress: Called now and then with `stage`, `done` and `total`.
        rules: Your own rule files or folders, or the result of `load_rules`.
        without: The ids of rules to leave out.
        params: Values for rules' parameters, as in `{"GB-OVERLAP.length_m": 180}`.
        attributes: Values for your own attributes, as in `{"route_end:60A.platform": True}`.
        day: The day for dated rules. By default it is today.
        audit: Where to log the decision: `True` for the usual log, a path, an `AuditLog`, or `False` for nowhere.

    Raises:
        InputError: A file, name, option or rule cannot be used.
        CheckError: The answer failed its independent check, which is a fault in Pointsman.

    Example:
        >>> import pointsman
        >>> table = pointsman.interlocking(pointsman.example("signalled-station.yaml"), audit=False)
        >>> route = table.routes["A-N1"]
        >>> route.overlaps[0].required_m, [one.id for one in route.flanks[0].by]
        (200, ['P2'])
    """
    check_table_output(output, layout, compare)
    if not 1 <= limit <= MAX_ROUTES:
        raise refuse(f"The limit cannot be {limit}", f"Give one from 1 to {MAX_ROUTES:,}.")
    book = rulebook(rules, without, params, attributes, day)
    if practice is not None:
        if practice not in get_args(Practice):
            raise refuse(f"No practice '{practice}' is shipped", f"Use {listed(get_args(Practice), 'or')}.")
        book = with_params(book, {"PRACTICE.name": practice})
    loaded, published = layout_and_published(layout, compare)
    with collector_paused():
        decision = decide(loaded, book, limit, published, progress)
        if output is not None and decision.routes:
            write_sheets(output, interlocking_sheets(decision.to_dict()))

        def inputs() -> dict[str, Input]:
            plain = TypeAdapter(Published).dump_python(published, mode="json")
            return {"layout": as_input(loaded), "published": Input.of(plain)}

        return logged(decision, audit, book, inputs)


def replay_interlocking(request: dict[str, Any], inputs: dict[str, Any], rules: Rulebook) -> InterlockingDecision:
    """Decide a logged job again, from its record alone. Nothing is logged."""
    published = TypeAdapter(Published).validate_python(inputs["published"])
    return decide(Layout.model_validate(inputs["layout"]), rules, request["limit"], published)
