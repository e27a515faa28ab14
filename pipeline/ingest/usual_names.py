"""The usual names of columns."""

from itertools import product

# By role, as `plain` writes them. Where a file has several, the first listed is taken.
_USUAL_NAMES = {
    "date": "quotedatetime quotereadtime quotedate tradedate tradingdate traddt datadate date dates asof asofdate "
    "observationdate valuationdate pricedate pricingdate businessdate bizdt snapshotdate snapdate tdate caldt "
    "cobdate indexdate effectivedate tradingday exchangedate newdate dlycaldt dttrade handelstag timeperiod "
    "datetime quotetimestamp timestamp snapshottime quotetime quoteunixtime regularmarkettime "
    "tsrecv tsevent windowstart "
    "day datum data fecha tarih дата dtyyyymmdd dt downloadtime downloadedat fetchedat created time 日期 日付",
    "time": "quotetime snapshottime time quotetimehours quotehour msofday",
    "underlying": "underlying underlyingsymbol underlyingticker underlyingname undsymbol underlier ticker "
    "tckrsymb actsymbol stocksymbol basesymbol symbol indexname basiswert",
    "spot": "spot spotprice underlyingprice underlyinglast underlyinglastprice underlyingclose undrlygpric "
    "underlyingvalue underlyinglevel underlyingspot underlyingassetprice activeunderlyingprice stockpriceclose "
    "unadjustedstockprice stockprice stkpx undprice undpx underlyingpx ulprice indexlevel indexprice spotpx "
    "spotlevel spotref optundlpx underlying unadjusted stockpriceforiv",
    "spot_bid": "underlyingbid",
    "spot_ask": "underlyingask",
    "symbol": "optionsymbol contractsymbol optionroot occsymbol osisymbol osi option contract contractname "
    "contractid optionticker localsymbol opra symbol ticker security id",
    "root": "root rootsymbol optionroot optionclass tradingclass",
    "expiry": "expiry expiration expirationdate expirydate expiredate exdate expdate optionexpiration xprydt "
    "expirydt expirdate exp expires maturitydate maturity dtexpiry optexpiredt verfall verfallstag "
    "echeance lasttradedateorcontractmonth",
    "strike": "strike strikeprice strkpric strikepr strikepx optstrikepx exerciseprice basispreis k",
    "right": "right optiontype callput putcall cpflag cp pc optntp optiontyp opttype optionright callorput "
    "putorcall putcallflag callputflag optputcall cepe contracttype type typ side flag kind",
    "style": "exercisestyle style exercise exercisetype optionstyle american",
    "am_settlement": "amsettlement expirytod settlementtype settlementstyle settletype ampm settlement",
    "security_id": "secid securityid",
    "bid": "bid bestbid bidprice bidpx bidpx00 pxbid closebid bidclose geld geldkurs",
    "ask": "ask offer bestoffer bestask askprice offerprice askpx askpx00 offerpx pxask closeask askclose "
    "brief briefkurs",
    "last": "last lastprice lastsale lasttradeprice lasttrade pxlast clspric close closeprice closingprice "
    "settlementprice settleprice settlepr settle settlement marketprice optionprice latest mid midprice mark price "
    "premium ltp dailysettlementprice abrechnungspreis",
    "volume": "volume tradevolume totalvolume totaltradedvolume ttltradgvol contracts noofcontracts volu volm volumen",
    "open_interest": "openinterest openint opnintrst oint oi",
    "open": "open openprice opening pxopen openindexvalue eroffnung eroffn erster otwarcie ouverture ouv "
    "apertura abertura openprc dlyopen откр 始値 开盘",
    "high": "high highprice pxhigh highindexvalue hoch najwyzszy plushaut haut maximo maxima massimo "
    "askhi dlyhigh макс 高値 最高",
    "low": "low lowprice pxlow lowindexvalue tief najnizszy plusbas bas minimo minima bidlo dlylow мин 安値 最低",
    "close": "close closelast closeprice closingprice closing pxlast last lastprice closingindexvalue "
    "closeclosepriceadjustedforsplits dlyclose prc latest adjclose "
    "adjustedclose price indexvalue indexlevel level spindx spot schluss schlusskurs zuletzt zamkniecie cloture "
    "dernier cierre ultimo chiusura fechamento simdi цена 終値 收盘",
    "tenor": "tenor term maturity period expiry maturityyears years timetomaturity ttm t",
    "days": "days dte daystoexpiry daystoexpiration daystomaturity tenordays maturitydays",
    "moneyness": "moneyness moneynesspct strikepct pctstrike relativestrike strikepercent ks",
    "delta": "delta calldelta putdelta deltacall deltaput deltabucket deltapillar",
    "implied_vol": "impliedvol impliedvolatility implvolatility implvol iv ivol vol volatility sigma midvol",
    "vendor_vol": "impliedvol impliedvolatility implvolatility implvol iv ivol midiv ivmid markiv ivm",
    "last_trade": "lasttradedate lasttradetime lasttradedatetime lasttradetimestamp",
    "rate": "rate zerorate yield interestrate riskfreerate",
    "currency": "currency ccy",
}
# Names put together from a word of each group. They rank after those above.
_COMPOUND_NAMES = {
    "date": (
        "session trading trade quote market business snapshot pricing valuation observation obs asof eod close chain",
        "date day dt datetime timestamp",
    ),
    "spot": (
        "underlying underlier under und ul index stock spot share equity asset etf reference ref regularmarket",
        "spot spotprice price px level last lastprice close closeprice value mid midprice mark",
    ),
    "expiry": ("expiry expiration expire exp option contract", "day dt datetime timestamp expiry expiration"),
}
USUAL_NAMES = {role: tuple(names.split()) for role, names in _USUAL_NAMES.items()}
for _role, _groups in _COMPOUND_NAMES.items():
    _compounds = map("".join, product(*map(str.split, _groups)))
    USUAL_NAMES[_role] = tuple(dict.fromkeys((*USUAL_NAMES[_role], *_compounds)))
KNOWN_NAMES = frozenset(name for names in USUAL_NAMES.values() for name in names)

STAMP_NAMES = ("timestamp", "datetime", "downloadtime", "downloadedat", "fetchedat", "created")
