"""What a heading, a title or a cell says of a price: its currency, its unit and its auction."""

from __future__ import annotations

import re
from dataclasses import dataclass

CODES = "EUR NOK SEK DKK GBP USD PLN CHF CZK HUF RON BGN CAD AUD NZD".split()  # noqa: SIM905
CROWNS = "kr"  # Norwegian, Swedish or Danish: the area must tell
# Each with its currency, and its share of that. Kè and z³ are misread code pages.
MONEY: dict[str, tuple[str | None, float]] = {code.casefold(): (code, 1) for code in CODES} | {
    **dict.fromkeys(("€", "euro", "euros"), ("EUR", 1)),
    **dict.fromkeys(("kr", "kroner", "kronor"), (CROWNS, 1)),
    **dict.fromkeys(("øre", "öre", "ore", "oere"), (CROWNS, 0.01)),
    **dict.fromkeys(("ct", "eurocent", "snt", "senti"), ("EUR", 0.01)),
    **dict.fromkeys(("cent", "cents", "c", "¢"), (None, 0.01)),
    **dict.fromkeys(("zł", "z³"), ("PLN", 1)),
    **dict.fromkeys(("kč", "kè"), ("CZK", 1)),
    "$": ("USD", 1),
    "£": ("GBP", 1),
    "p": ("GBP", 0.01),
}
ONLY_BEFORE_A_UNIT = ("c", "p", "ct", "ore", "cent", "cents", "ron", "cad")
MWH_IN = {"kwh": 1e-3, "mwh": 1, "mwhr": 1, "gwh": 1e3}
WORD = re.compile(r"[^\W\d_]+|[€$£¢%]|/")
OTHER_UNITS = re.compile(r"(?i)(?:[(\[_ ]|^)([kmgt]wh?|%|m[3³]/?s|°c|tco2|t)(?:[)\]]|$)")
OTHER_QUANTITIES = {"load", "consumption", "volume", "production", "generation", "inflow", "flow"}
PRICE_WORDS = re.compile(r"(?i)price|pris|preis|prix|precio|cena|hin(d|ta)|kaina|lb?mp|spot")
OTHER_AUCTIONS = {
    "an intraday market": r"intra ?day|\bida ?[123]?\b|sidc|elbas|marginalpibc",
    "a real-time market": r"real ?time|\b(rt[cdm]?|rtpd|hasp)\b",
    "a balancing market": r"imbalance|balancing|regulating|\b([am]frr|fcr)\b",
}


@dataclass(frozen=True)
class Unit:
    currency: str | None = None
    factor: float | None = None  # to a price per MWh, where it is said
    text: str = "MWh"  # what the price is for, with any hundredth of the currency
    other_quantity: str | None = None  # where it is no price at all

    @property
    def is_price(self) -> bool:
        return self.factor is not None or self.currency is not None

    def completed(self, other: Unit) -> Unit:
        """Return this unit, with what it leaves unsaid taken from the other."""
        scaled = self if self.factor is not None else other
        return Unit(
            self.currency or other.currency, scaled.factor, scaled.text, self.other_quantity
        )


def unit_in(text: str) -> Unit:
    words = [word.casefold() for word in WORD.findall(_spaced(text))]
    for i, word in enumerate(words):
        if word in MONEY:
            currency, share = MONEY[word]
            after = [later for later in words[i + 1 : i + 4] if later not in ("/", "per", "pr")]
            if after and after[0] in MWH_IN:
                coin = word if share < 1 else currency
                energy = after[0][:3].upper().replace("H", "h").replace("K", "k")
                named = currency or next((MONEY[w][0] for w in words if w.upper() in CODES), None)
                return Unit(named, share / MWH_IN[after[0]], f"{coin}/{energy}")
            if words[i + 1 : i + 2] == ["/"] and after:
                return Unit(other_quantity=f"{currency}/{after[0].upper()}")
    currency, share = next(
        (MONEY[w] for w in words if w in MONEY and w not in ONLY_BEFORE_A_UNIT), (None, 1)
    )
    if "sand" in words:  # Kr.sand is a city
        currency = None
    energy = next((word for word in words if word in MWH_IN), None)
    if energy and (PRICE_WORDS.search(text) or {"per", "/"} & {*words}):
        return Unit(currency, share / MWH_IN[energy], energy[0] + "Wh")
    if currency or PRICE_WORDS.search(text):
        return Unit(currency) if share == 1 else Unit(currency, share * 1000, "øre/kWh")
    if other := OTHER_UNITS.search(text.strip()):
        return Unit(other_quantity=other[1])
    return Unit(other_quantity=next((word for word in words if word in OTHER_QUANTITIES), None))


def auction_in(text: str) -> str | None:
    """Return the market that a text names, or None if it names the day-ahead auction or none."""
    plain = re.sub(r"[\W_]+", " ", _spaced(text)).casefold()
    if number := re.search(r"(?:\bida|intra ?day auction) ?([123])\b", plain):
        return f"the intraday auction IDA{number[1]}"
    return next((name for name, words in OTHER_AUCTIONS.items() if re.search(words, plain)), None)


def _spaced(text: str) -> str:
    """Put spaces between joined words, so that SpotPriceDKK becomes Spot Price DKK."""
    return re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text[:2000])
