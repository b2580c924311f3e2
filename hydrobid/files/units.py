"""What a heading, a title or a cell says of a price: its currency, its unit and its auction."""

from __future__ import annotations

import re
from dataclasses import dataclass

from hydrobid.files.quantities import BRACKETS, UNKNOWN, quantity_named, split_heading

CODES = (  # noqa: SIM905
    "EUR NOK SEK DKK GBP USD PLN CHF CZK HUF RON BGN CAD AUD NZD BRL INR ISK JPY MXN RSD TRY UAH"
).split()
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
    **dict.fromkeys(("rp", "rappen"), ("CHF", 0.01)),
    "lei": ("RON", 1),
    "$": ("USD", 1),
    "£": ("GBP", 1),
    "p": ("GBP", 0.01),
}
ONLY_BEFORE_A_UNIT = (
    "c",
    "p",
    "rp",
    "lei",
    "ct",
    "ore",
    "cent",
    "cents",
    "ron",
    "cad",
    "try",
    "isk",
)
MWH_IN = {"kwh": 1e-3, "mwh": 1, "mwhr": 1, "mwhe": 1, "gwh": 1e3}
WORD = re.compile(r"[^\W\d_]+|[€$£¢%]|/")
OTHER_UNITS = re.compile(r"(?i)(?:[(\[_ ]|^)([kmgt]wh?|%|m[3³]/?s|°c|tco2|t)(?:[)\]]|$)")
OTHER_QUANTITIES = {"load", "consumption", "demand", "volume", "production", "generation"}
OTHER_QUANTITIES |= {"inflow", "flow", "discharge", "forbruk", "produksjon", "verbrauch"}
PER_ENERGY = re.compile(r"(?i)([^\W\d_]+)\.? ?/ ?[kmg]wh")
PRICE_WORDS = re.compile(r"(?i)price|pris|preis|prix|precio|cena|hin(d|ta)|kaina|lb?mp|spot")
OTHER_AUCTIONS = {
    "an intraday market": r"intra ?da[yg]|intradiari|\bida ?[123]?\b|sidc|elbas|marginalpibc",
    "a real-time market": r"real ?time|\b(rt[cdm]?|rtpd|rtlbmp|rtbm|hasp)\b",
    "a balancing market": r"imbalance|balancing|regulat(ing|ion)|reguler|ubalanse|obalans|rebap"
    r"|ausgleichsenergie|desvío|regulación|\b([am] ?frr|fcr[nd]?)\b",
}
DAY_AHEAD = re.compile(r"(?i)day.?ahead|spot|(?<![a-z])dam?(?![a-z])|damlbmp")


@dataclass(frozen=True)
class Unit:
    currency: str | None = None
    factor: float | None = None  # to a price per MWh, where it is said
    text: str = "MWh"  # what the price is for, with any hundredth of the currency
    other_quantity: str | None = None  # where it is no price at all
    unknown: str | None = None  # what stands where a unit would, and is not understood

    @property
    def is_price(self) -> bool:
        return self.factor is not None or self.currency is not None

    def completed(self, other: Unit) -> Unit:
        """Return this unit, with what it leaves unsaid taken from the other."""
        scaled = self if self.factor is not None else other
        return Unit(
            self.currency or other.currency,
            scaled.factor,
            scaled.text,
            self.other_quantity,
            self.unknown,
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
    coin = PER_ENERGY.search(text[:2000])
    if coin and not (currency or PRICE_WORDS.search(coin[1])):
        return Unit(unknown=coin[0])
    energy = next((word for word in words if word in MWH_IN), None)
    if energy and (PRICE_WORDS.search(text) or {"per", "/"} & {*words}):
        return Unit(currency, share / MWH_IN[energy], energy[0] + "Wh")
    if currency:
        return Unit(currency) if share == 1 else Unit(currency, share * 1000, "øre/kWh")
    name, measure = split_heading(text.strip()[:2000])
    if measure and measure.quantity == UNKNOWN:
        # Several words, a name or a code is a remark: (day ahead), (DE-LU), (DAM).
        inner = BRACKETS.search(text[-200:])
        if (
            inner
            and re.fullmatch(r"[a-z]{1,6}|.{1,9}/[a-z]\w*", inner[1])
            and not says_price(inner[1])
        ):
            return Unit(unknown=inner[1])
        measure = None
    if PRICE_WORDS.search(text) and not measure:
        return Unit()
    if other := OTHER_UNITS.search(text.strip()[:2000]):
        return Unit(other_quantity=other[1])
    if measure := measure or quantity_named(name):
        return Unit(other_quantity=measure.quantity)
    return Unit(other_quantity=next((word for word in words if word in OTHER_QUANTITIES), None))


def says_price(text: str) -> bool:
    """Whether a heading or a title names a price, by a word or by a unit."""
    if unit_in(text).is_price or PRICE_WORDS.search(re.sub(r"(?i)spot", "", text)):
        return True
    # A market's name alone stands for its price, but not beside what else the market has.
    words = set(WORD.findall(_spaced(text).casefold()))
    is_market = "auction" in words or DAY_AHEAD.search(text)
    return bool(is_market) and not words & {*OTHER_QUANTITIES, "wind", "solar", "capacity"}


def auction_in(text: str) -> str | None:
    """Return the market that a text names, or None if it names the day-ahead auction or none."""
    plain = re.sub(r"[\W_]+", " ", _spaced(text)).casefold()
    if number := re.search(r"(?:\bida|intra ?day auction) ?([123])\b", plain):
        return f"the intraday auction IDA{number[1]}"
    return next((name for name, words in OTHER_AUCTIONS.items() if re.search(words, plain)), None)


def _spaced(text: str) -> str:
    """Put spaces between joined words, so that SpotPriceDKK becomes Spot Price DKK."""
    return re.sub(
        r"(?<=[a-z]{2})(?=[A-Z])|(?<=FRR|FCR)(?=[A-Z][a-z])|(?<=Up)(?=[A-Z])", " ", text[:2000]
    )
