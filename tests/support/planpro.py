"""Small PlanPro files, written from a few words for each object."""

HEAD = (
    '<p:PlanPro_Schnittstelle xmlns:p="http://www.plan-pro.org/modell/PlanPro/1.9.0.2" '
    'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">\n<LST_Zustand id="now"><Container>\n'
)
TAIL = "</Container></LST_Zustand></p:PlanPro_Schnittstelle>\n"


def values(*pairs):
    """Paths and their values, as in "Bezeichnung/Bezeichnung_Tabelle", "60A"."""
    parts = []
    for path, value in zip(pairs[::2], pairs[1::2], strict=True):
        tags = path.split("/")
        parts += [*(f"<{tag}>" for tag in tags), f"<Wert>{value}</Wert>", *(f"</{tag}>" for tag in reversed(tags))]
    return "".join(parts)


def thing(kind, id, *pairs, more=""):
    return f"<{kind}>{values('Identitaet', id, *pairs)}{more}</{kind}>\n"


def at(edge, distance, way="beide"):
    place = values("ID_TOP_Kante", edge, "Abstand", distance, "Wirkrichtung", way)
    return f"<Punkt_Objekt_TOP_Kante>{place}</Punkt_Objekt_TOP_Kante>"


def over(edge, low, high):
    part = values("ID_TOP_Kante", edge, "Begrenzung_A", low, "Begrenzung_B", high)
    return f"<Bereich_Objekt_Teilbereich>{part}</Bereich_Objekt_Teilbereich>"


def edges(text):
    """From "id nodeA how nodeB how length, ..."."""
    rows = [row.split() for row in text.split(",")]
    nodes = dict.fromkeys(node for row in rows for node in (row[1], row[3]))
    found = [thing("TOP_Knoten", node) for node in nodes]
    for id, a, how_a, b, how_b, length in rows:
        general = values("TOP_Anschluss_A", how_a, "TOP_Anschluss_B", how_b, "TOP_Laenge", length)
        more = f"<TOP_Kante_Allg>{general}</TOP_Kante_Allg>"
        found.append(thing("TOP_Kante", id, "ID_TOP_Knoten_A", a, "ID_TOP_Knoten_B", b, more=more))
    return "".join(found)


def named(kind, name, *pairs, more=""):
    return thing(kind, f"id-{name}", "Bezeichnung/Bezeichnung_Tabelle", name, *pairs, more=more)


def points(name, *places, installation=None, part="Zungenpaar"):
    """Each place is that of one pair of blades, of a crossing or of a derailer's shoe."""
    parts = (
        thing("W_Kr_Gsp_Komponente", f"{name}-{n}", "ID_W_Kr_Gsp_Element", f"id-{name}", more=f"{place}<{part}/>")
        for n, place in enumerate(places)
    )
    return named("W_Kr_Gsp_Element", name, "ID_W_Kr_Anlage", installation or name) + "".join(parts)


def signal(name, place, build="Hauptsignal"):
    return named("Signal", name, "Signal_Real/Signal_Real_Aktiv_Schirm/Signal_Art", build, more=place)


def plan(*parts):
    return HEAD + "".join(parts) + TAIL


def station(name="60A"):
    """A line that divides, with a route, an overlap and a flank entry of its own."""
    asker = values("ID_Anforderer_Element", "id-W1", "Fahrt_Ueber", "links")
    return plan(
        edges("in w Ende n Spitze 900, left n Links e Ende 800, right n Rechts s Ende 300"),
        points("W1", at("left", 0) + at("right", 0)),
        points("Gs1", at("right", 60, "gegen"), part="Entgleisungsschuh"),
        signal(name, at("in", 600, "in")),
        signal("N1", at("left", 500, "in")),
        signal("L1", at("right", 70, "gegen"), "Sperrsignal"),
        thing("Gleis_Abschluss", "stop", more=at("right", 300)),
        named("Gleis_Abschnitt", "G1", more=over("left", 50, 500)),
        thing("FMA_Anlage", "fma", "ID_Gleis_Abschnitt", "id-G1"),
        thing(
            "Fstr_Fahrweg",
            "way",
            "ID_Start",
            f"id-{name}",
            "ID_Ziel",
            "id-N1",
            more=over("in", 600, 900) + over("left", 0, 500),
        ),
        thing("Fstr_Zug_Rangier", "route", "ID_Fstr_Fahrweg", "way", "Fstr_Zug_Rangier_Allg/Fstr_Art", "ZR"),
        thing("Fstr_Fahrweg", "beyond", "ID_Start", "id-N1", more=over("left", 500, 720)),
        thing(
            "Fstr_DWeg",
            "D1",
            "ID_Fstr_Fahrweg",
            "beyond",
            more=f"<Fstr_DWeg_Allg>{values('Laenge_Soll', 220, 'Massgebende_Neigung', -1)}</Fstr_DWeg_Allg>",
        ),
        thing(
            "Fla_Schutz",
            "flank",
            "Fla_Schutz_W_Gsp/ID_Fla_W_Gsp_Element",
            "id-Gs1",
            more=f"<Fla_Schutz_Anforderer>{asker}</Fla_Schutz_Anforderer>",
        ),
    )
