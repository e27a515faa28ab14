"""Why a row is set aside."""

from enum import Enum


class Reason(Enum):
    wrong_cell_count = "have more or fewer cells than the header"
    unreadable_date = "have no date that can be read"
    unreadable_underlying = "have no usable name of an underlying or currency"
    unreadable_number = "have text where a number belongs"
    unreadable_terms = "have no readable expiry, strike, right, tenor or moneyness"
    contradictory_terms = "have a symbol that contradicts their expiry, strike or right"
    implausible_value = "hold a negative price, or a vol, rate or moneyness that no market has"

    not_a_trading_day = "are dated on a day when the market was closed"
    not_data = "are notes or repeated headers"
    unknown_market = "are of an underlying with no known calendar; give it one under [markets]"
    no_value = "hold no price, vol or rate"
    not_an_option = "are futures or other instruments"
    cash = "are balances of cash, which has no risk that is measured"
    expired = "are of options that had already expired"
    not_traded = "did not trade, so their closing price is an old one"
    adjusted_contract = "are mini or adjusted contracts, which deliver something else"
    single_exchange = "repeat a contract with one exchange's quote"
    unknown_series = (
        "may be of the series that settles in the morning or of the one that settles at the close"
    )
    in_the_money = "are in the money, where the grid has the vols of the options out of the money too"
    duplicate = "repeat another row of the same file"
    conflicting_duplicate = "differ from a later or fuller row for the same thing, which was kept"
    superseded = "belong to a snapshot or file that a later or fuller one replaced"


# Many of these mean that the file is misread, not that the market was quiet.
FAULTS = frozenset(reason.name for reason in list(Reason)[: list(Reason).index(Reason.not_a_trading_day)])
