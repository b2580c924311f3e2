"""Writes the tables of keys in the manual from the schemas: python docs/reference_tables.py"""

import re
from pathlib import Path

from hydrobid.assets import state, topology
from hydrobid.assets.hydro import curves
from hydrobid.assets.kinds import KINDS
from hydrobid.desk import morning_file as settings
from hydrobid.downloads.prices import layouts
from hydrobid.market import rules
from hydrobid.schema import Schema, fields_by_key
from hydrobid.shop.reference import reference
from hydrobid.studies.retrofit import study

NAMES = (
    "reserves.md",
    "topology.md",
    "rivers.md",
    "inputs.md",
    "prices.md",
    "markets.md",
    "sizing.md",
    "morning.md",
    "shop.md",
)
PAGES = [Path(__file__).with_name(name) for name in NAMES]


def table(schema: type[Schema]) -> str:
    lines = ["| Key | Default | Meaning |", "|---|---|---|"]
    for key, field in fields_by_key(schema).items():
        default = "required" if field.is_required() else ""
        if isinstance(field.default, str | float | int):
            default = (
                f"`{str(field.default).lower() if field.annotation is bool else field.default}`"
            )
        lines.append(
            f"| `{key}` | {default} | {field.description[0].upper()}{field.description[1:]} |"
        )
    return "\n".join(lines)


def shop_table() -> str:
    lines = ["| In SHOP | Carried over | Changes the result | Harmless |", "|---|---|---|---|"]
    for section, lists in reference().items():
        cells = (
            ", ".join(f"`{name}`" for name in lists.get(kind, []))
            for kind in ("carried", "changes", "harmless")
        )
        lines.append(f"| {section} | {' | '.join(cells)} |")
    return "\n".join(lines)


def refreshed(page: str) -> str:
    """Each table follows a comment that names its schema."""
    schemas = (
        {kind.__name__: kind for kind in KINDS.values()}
        | vars(curves)
        | vars(topology)
        | vars(state)
        | vars(rules)
        | vars(study)
        | vars(settings)
        | vars(layouts)
    )
    page = re.sub(
        r"(<!-- SHOP's reference -->\n)(\|.*\n)*", lambda found: f"{found[1]}{shop_table()}\n", page
    )
    return re.sub(
        r"<!-- (\w+) -->\n(\|.*\n)*",
        lambda found: f"<!-- {found[1]} -->\n{table(schemas[found[1]])}\n",
        page,
    )


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(refreshed(page.read_text(encoding="utf-8")), encoding="utf-8")
