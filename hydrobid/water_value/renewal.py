"""When stored water values are due to be computed anew."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import date, timedelta
from typing import Any

from hydrobid.assets.topology import Topology
from hydrobid.water_value.use import lasting_keys

RENEWED_AFTER = timedelta(7)  # they are weekly, so they would change little within one


def are_due(stored: Mapping[str, Any], topology: Topology, day: date) -> bool:
    """Whether the values with this summary are missing, a week old, or for another topology."""
    if not stored or day - date.fromisoformat(stored["day"]) >= RENEWED_AFTER:
        return True
    return stored.get("topology") != lasting_keys(topology)
