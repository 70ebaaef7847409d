import gc
import os
import signal
from functools import cache
from pathlib import Path

import pytest
from hypothesis import settings

import pointsman

# A run in the background ignores Ctrl-C, and so would every process that a test starts and then interrupts.
signal.signal(signal.SIGINT, signal.default_int_handler)

gc.set_threshold(50_000, 20, 20)  # as the program does. Real layouts make each collection slow

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def own_audit_log(tmp_path, monkeypatch):
    monkeypatch.setenv("POINTSMAN_AUDIT", str(tmp_path / "audit.sqlite"))


@pytest.fixture(scope="session")
def field_data():
    if "POINTSMAN_FIELD_DATA" not in os.environ:
        pytest.skip("POINTSMAN_FIELD_DATA is not set")
    return Path(os.environ["POINTSMAN_FIELD_DATA"])


@pytest.fixture(scope="session")
def osm_folder(field_data):
    return field_data / "layouts" / "osm"


@pytest.fixture(scope="session")
def imported(osm_folder):
    return cache(lambda name: pointsman.import_layout(osm_folder / name))


@pytest.fixture
def write(tmp_path):
    def write(text, name="file.yaml"):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return tmp_path / name

    return write


@pytest.fixture
def own(write):
    """Writes a rule file with one rule to a line, from line 3, and then any further keys."""

    def own(*rules, more="", name="file.yaml"):
        return write("format: rules/1\nrules:\n" + "".join(f"  - {{{rule}}}\n" for rule in rules) + more, name)

    return own
