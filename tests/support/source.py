"""The project's own modules."""

from tests.support.stations import ROOT

PACKAGES = ("kb", "solvers", "inference", "pointsman")
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for package in PACKAGES
    for path in sorted((ROOT / package).rglob("*.py"))
}
