"""All that an import assumed, approximated or left out."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

HEADINGS = ("Check", "Left out", "Approximated", "Assumed", "Not needed")
CHECK, LEFT_OUT, APPROXIMATED, ASSUMED, NOT_NEEDED = HEADINGS


class Notes:
    def __init__(self) -> None:
        self._names: dict[tuple[str, str, str], list[str]] = defaultdict(list)

    def add(self, heading: str, subject: str, text: str, name: str | None = None) -> None:
        """The same note on several objects becomes one, which names them all."""
        names = self._names[heading, subject, text]
        if name is not None and name not in names:
            names.append(name)

    def by_heading(self) -> dict[str, list[str]]:
        return {heading: lines for heading in HEADINGS if (lines := list(self._lines(heading)))}

    def caveats(self) -> list[str]:
        """Return the notes that can change a bid, as sentences that stay with the topology."""
        return [
            f"SHOP's {line} ({heading} at import.)"
            for heading in (LEFT_OUT, APPROXIMATED)
            for line in self._lines(heading)
        ]

    def _lines(self, wanted: str) -> Iterator[str]:
        for (heading, subject, text), names in self._names.items():
            if heading == wanted:
                which = f" ({', '.join(names)})" if names else ""
                line = f"{subject}{which}: {text}" if text else f"{subject}{which}"
                yield "".join(c if c.isprintable() else "?" for c in line)
