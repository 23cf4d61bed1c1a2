"""A family to and from the plain data of a file."""

from mdp_inv._support.errors import InputError
from mdp_inv._support.records import Record
from mdp_inv._systems.item.records import item_record, read_items
from mdp_inv._systems.kind import FileForm

from .system import Family


def family_from(record: Record) -> Family:
    items = read_items(record["items"])
    if "major_cost" not in record:
        raise InputError("major_cost is missing; give it in the file, or as --major-cost")
    return Family(items, major_cost=record["major_cost"])


def family_record(family: Family) -> Record:
    return {"major_cost": family.major_cost, "items": [item_record(item) for item in family.items]}


FAMILY_FORM = FileForm(
    keys=("major_cost", "items"), needed=("items",), read=family_from, write=family_record
)
