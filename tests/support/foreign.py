"""Small files in other tools' formats, and the real ones."""

import json

import pytest

import pointsman
from tests.support.stations import ROOT

JUNCTION = (ROOT / "kb" / "examples" / "junction.railml").read_text()

# Kilometres of track, then switches, double slips, crossings, signals and buffer stops, as measured at source.
FIELD_FILES = {
    "railml2/eidsvoll.railml": (11.7, 11, 0, 0, 14, 2),
    "railml2/asker.railml": (21.1, 19, 0, 0, 17, 0),
    "railml2/weert.railml": (10.4, 33, 0, 0, 0, 8),
    "railml3/simple-example-3.1.xml": (6.2, 3, 0, 0, 13, 5),
    "railml3/advanced-example-3.2.xml": (40.2, 21, 2, 1, 43, 10),
    "railml3/railaid-example-1.railml": (9.5, 5, 0, 0, 19, 3),
    "railml3/railaid-example-3.railml": (41.0, 17, 2, 1, 31, 12),
    "railjson/tiny_infra.json": (10.6, 1, 0, 0, 5, 3),
    "railjson/small_infra.json": (120.3, 15, 1, 2, 106, 8),
    "railjson/overlapping_routes.json": (14.0, 2, 0, 0, 7, 4),
    "tors/kleine-binckhorst.json": (4.8, 22, 4, 2, 0, 6),
}


def imported(write, content):
    """Imports a file, and checks on the way that saving and loading it changes nothing."""
    file = write(json.dumps(content, indent=1) if isinstance(content, dict) else content, "station.dat")
    result = pointsman.import_layout(file, file.with_name("saved.yaml"))
    assert pointsman.load_layout(file.with_name("saved.yaml")) == result.layout
    return result


def refusal(write, content):
    with pytest.raises(pointsman.InputError) as error:
        imported(write, content)
    return str(error.value)


def warned(result, words, place):
    return any(words in warning and place in warning.partition("): ")[2] for warning in result.warnings)


def paths(layout, node):
    return {"/".join(sorted(path)) for path in layout.crossings[node].paths}


def changed(text, old, new):
    assert old in text
    return text.replace(old, new, 1)
