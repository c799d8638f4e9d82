"""Redundancy allocation problems: the schema, its files, generators and exact evaluation."""

from instances.evaluation.exact import Evaluation, evaluate
from instances.evaluation.tables import table_by_count
from instances.formats.load_save import from_dict, load, save
from instances.generators import generate
from instances.model.errors import InputError, InputWarning
from instances.model.schema import UNBOUNDED, Component, Instance, Subsystem
from instances.suites import suite

__all__ = [
    "UNBOUNDED",
    "Component",
    "Evaluation",
    "InputError",
    "InputWarning",
    "Instance",
    "Subsystem",
    "evaluate",
    "from_dict",
    "generate",
    "load",
    "save",
    "suite",
    "table_by_count",
]
