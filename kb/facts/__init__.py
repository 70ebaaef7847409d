"""The facts that each job puts before its rules."""

import pkgutil
from importlib import import_module

from kb.language.vocabulary import Domain

DOMAINS: dict[str, Domain] = {
    value.name: value
    for module in pkgutil.iter_modules(__path__)
    for value in vars(import_module(f"{__name__}.{module.name}")).values()
    if isinstance(value, Domain)
}
