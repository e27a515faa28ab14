"""The usual names of columns, and the header row that carries them."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import pyarrow as pa

from pipeline.ingest.cells.dates import ORDERS, parse_moment
from pipeline.ingest.cells.symbols import parse_symbols
from pipeline.ingest.formats.sheet import Rows

# By role, as `plain` writes them. Where a file has several, the first listed is taken.
_USUAL_NAMES = {
    "date": "quotedatetime quotereadtime quotedate tradedate tradingdate traddt datadate date dates asof asofdate "
    "observationdate valuationdate pricedate pricingdate businessdate bizdt snapshotdate snapdate tdate caldt "
    "cobdate indexdate effectivedate tradingday exchangedate newdate timeperiod datetime quotetimestamp timestamp "
    "snapshottime quotetime quoteunixtime day datum data fecha dtyyyymmdd dt "
    "downloadtime downloadedat fetchedat time 日期 日付",
    "time": "quotetime snapshottime time quotetimehours quotehour",
    "underlying": "underlying underlyingsymbol underlyingticker underlyingname undsymbol underlier ticker "
    "tckrsymb actsymbol stocksymbol basesymbol symbol indexname basiswert",
    "spot": "spot spotprice underlyingprice underlyinglast underlyinglastprice underlyingclose undrlygpric "
    "underlyingvalue underlyinglevel underlyingspot underlyingassetprice activeunderlyingprice stockpriceclose "
    "unadjustedstockprice stockprice stkpx undprice undpx underlyingpx ulprice indexlevel indexprice spotpx "
    "spotlevel spotref underlying unadjusted stockpriceforiv",
    "spot_bid": "underlyingbid",
    "spot_ask": "underlyingask",
    "symbol": "optionsymbol contractsymbol optionroot occsymbol osisymbol osi option contract contractname "
    "contractid optionticker symbol ticker",
    "root": "root rootsymbol optionroot optionclass tradingclass",
    "expiry": "expiry expiration expirationdate expirydate expiredate exdate expdate optionexpiration xprydt "
    "expirydt expirdate exp expires maturitydate maturity verfall verfallstag echeance",
    "strike": "strike strikeprice strkpric strikepr strikepx exerciseprice basispreis k",
    "right": "right optiontype callput putcall cpflag cp pc optntp optiontyp opttype optionright callorput "
    "putorcall putcallflag callputflag contracttype type typ side flag kind",
    "style": "exercisestyle style exercise exercisetype optionstyle american",
    "am_settlement": "amsettlement",
    "security_id": "secid securityid",
    "bid": "bid bestbid bidprice bidpx pxbid closebid bidclose geld geldkurs",
    "ask": "ask offer bestoffer bestask askprice offerprice askpx offerpx pxask closeask askclose brief briefkurs",
    "last": "last lastprice lastsale lasttradeprice lasttrade pxlast clspric close closeprice closingprice "
    "settlementprice settleprice settlepr settle settlement marketprice optionprice mid midprice mark price "
    "premium ltp",
    "volume": "volume tradevolume totalvolume ttltradgvol contracts volumen",
    "open_interest": "openinterest openint opnintrst oi",
    "open": "open openprice opening pxopen openindexvalue eroffnung eroffn erster otwarcie ouverture ouv "
    "apertura abertura 始値 开盘",
    "high": "high highprice pxhigh highindexvalue hoch najwyzszy plushaut haut maximo maxima massimo 高値 最高",
    "low": "low lowprice pxlow lowindexvalue tief najnizszy plusbas bas minimo minima minimo 安値 最低",
    "close": "close closelast closeprice closingprice closing pxlast last lastprice closingindexvalue adjclose "
    "adjustedclose price indexvalue indexlevel level spindx spot schluss schlusskurs zuletzt zamkniecie cloture "
    "dernier cierre ultimo chiusura fechamento 終値 收盘",
    "tenor": "tenor term maturity period expiry maturityyears years",
    "days": "days dte daystoexpiry daystoexpiration daystomaturity tenordays maturitydays",
    "moneyness": "moneyness moneynesspct strikepct pctstrike relativestrike strikepercent ks",
    "implied_vol": "impliedvol impliedvolatility implvolatility implvol iv ivol vol volatility sigma midvol",
    "rate": "rate zerorate yield interestrate riskfreerate",
    "currency": "currency ccy",
}
USUAL_NAMES = {role: tuple(names.split()) for role, names in _USUAL_NAMES.items()}
KNOWN_NAMES = frozenset(name for names in USUAL_NAMES.values() for name in names)

STAMP_NAMES = ("timestamp", "datetime", "downloadtime", "downloadedat", "fetchedat")

_UNNAMED = ("", "index", "unnamed0", "indexlevel0")
_UNIT = re.compile(r"(?<=\w)\s*[(\[](%|\$|€|£|usd|eur|gbp|inr|pts|points|utc|et|[dmy/.-]{6,})[)\]]$")


def plain(label: str) -> str:
    """Lower-case letters and digits only, without accents or a unit in brackets."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", _UNIT.sub("", label.lower()))))


class RepeatedColumnError(ValueError):
    """Two columns carry the name of one role."""


@dataclass(frozen=True)
class Header:
    """A row that may be a table's header, with what stands above and below it."""

    labels: list[str]
    titles: list[list[str]]
    below: Rows
    mapping: Mapping[str, str]  # the user's, from role to label

    @cached_property
    def names(self) -> list[str]:
        return [plain(label) for label in self.labels]

    def label(self, column: int) -> str:
        """Blank for a column under a merged cell at the end of the row."""
        return "".join(self.labels[column : column + 1])

    def has(self, *names: str) -> bool:
        return set(names) <= set(self.names)

    def find(self, roles: Iterable[str], names: list[str] | None = None) -> dict[str, int]:
        """The column of each role that has one. `names` stands in for the header's own."""
        names = self.names if names is None else names
        mapped = {
            role: names.index(plain(label)) for role, label in self.mapping.items() if plain(label) in names
        }
        found = {role: mapped[role] for role in roles if role in mapped}
        for role in roles:
            column = found.get(role, self._usual_column(role, names, set(found.values())))
            if column is not None:
                found[role] = column
        return found

    def sample(self, column: int) -> list[str]:
        return [cell for cell in self.below[:50].column(column) if cell]

    def fact(self, *keys: str) -> str | None:
        """The value in a title row such as `Underlying: SPX`, in one cell or two."""
        facts = {}
        for title in self.titles:
            key, _, value = title[0].partition(":")
            facts[plain(key)] = value.strip() or " ".join(title[1:2])
        return next((facts[key] for key in keys if facts.get(key)), None)

    def _usual_column(self, role: str, names: list[str], taken: set[int]) -> int | None:
        for name in USUAL_NAMES[role]:
            columns = [column for column, each in enumerate(names) if each == name and column not in taken]
            columns = [column for column in columns if self._suits(role, column)]
            if len({tuple(self.sample(column)) for column in columns}) > 1:
                raise RepeatedColumnError(self.labels[columns[0]])
            if columns:
                return columns[0]
        if role == "date":
            unnamed = (column for column, name in enumerate(self.names) if name in _UNNAMED)
            return next((column for column in unnamed if self._holds_dates(column, digits=8)), None)
        return None

    def _suits(self, role: str, column: int) -> bool:
        """Some names, such as `symbol` or `time`, serve several roles: the cells tell which."""
        cells = self.sample(column)
        if role in ("symbol", "underlying", "root"):
            symbols = parse_symbols(pa.array(cells, pa.string())).known.sum() * 2 > len(cells)
            prices = sum(bool(re.fullmatch(r"[\d ,]*[.,]\d+", cell)) for cell in cells) * 2 > len(cells)
            # Contracts' symbols from before 2010 say nothing that can be read, but no two are alike.
            unique = self.names[column] in ("symbol", "optionroot") and len(set(cells)) > max(
                10, 0.6 * len(cells)
            )
            contracts = symbols or (unique and not set(USUAL_NAMES["strike"]).isdisjoint(self.names))
            return symbols if role == "symbol" else bool(cells) and not prices and not contracts
        if role == "spot" and self.names[column] == "underlying":
            return not any(re.search("[A-Za-z]", cell) for cell in cells)
        if role == "date" and self.names[column] in (
            "day",
            "data",
            "dt",
            "time",
            "quotetime",
            "snapshottime",
        ):
            return self._holds_dates(column)
        if role == "expiry" and self.names[column] == "maturity":
            return self._holds_dates(column)
        if role == "right":
            return not cells or any(cell[0] in "CcPp" for cell in self.below.column(column) if cell)
        return True

    def _holds_dates(self, column: int, digits: int = 5) -> bool:
        cells = self.sample(column)[:20]
        dates = [cell for cell in cells if len(cell) >= digits or not cell.isdigit()]
        return sum(any(parse_moment(cell, order) for order in ORDERS) for cell in dates) * 2 > len(cells)
