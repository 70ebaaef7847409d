"""The interlocking table of P-Hausen and of ten copies of it, beside a bare parse of the same XML."""

import copy
import os
import tempfile
import zipfile
from pathlib import Path

from lxml import etree

import pointsman
from benchmarks.layouts import seconds
from benchmarks.shunting import command


def copied(data: bytes, copies: int) -> bytes:
    """The plan with every object in it this many times over, each copy under ids and names of its own."""
    root = etree.fromstring(data)
    [state] = root.xpath(".//LST_Zustand_Ziel/Container")
    objects, ids = list(state), set(state.xpath("*/Identitaet/Wert/text()"))
    for number in range(1, copies):
        for twin in map(copy.deepcopy, objects):
            for value in twin.iter("Wert"):
                if value.text in ids or value.getparent().tag.startswith(("Bezeichnung_", "Bez_", "Fstr_Bedien")):
                    value.text = f"{value.text}~{number}"
            state.append(twin)
    return bytes(etree.tostring(root))


def main() -> None:
    if not (data := os.environ.get("POINTSMAN_FIELD_DATA")):
        print("interlocking: skipped, since POINTSMAN_FIELD_DATA is not set")
        return
    plan = Path(data, "interlocking", "p-hausen.planpro")
    with tempfile.TemporaryDirectory() as folder:
        # The commands come first: a child's peak memory counts that of its parent.
        command("P-Hausen", "table", plan, "--interlocking", "--json")
        files = "-o", Path(folder, "table.xlsx"), "--html", Path(folder, "table.html")
        command(
            "P-Hausen, logged, with its workbook and page", "interlocking", plan, *files, "--audit", Path(folder, "log")
        )
        with zipfile.ZipFile(plan) as archive:
            content = archive.read("content.xml")
        (ten := Path(folder, "ten.xml")).write_bytes(tenfold := copied(content, 10))
        command("Ten copies", "table", ten, "--interlocking", "--json")
        for label, file, xml in (("P-Hausen", plan, content), ("Ten copies", ten, tenfold)):
            taken = seconds(lambda file=file: pointsman.interlocking(file, audit=False).to_dict())
            peer = seconds(lambda xml=xml: etree.fromstring(xml))
            print(f"{label}, as a call: {taken:.2f} s ({taken / peer:.0f}x a bare parse)")
