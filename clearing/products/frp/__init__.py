"""The flexible ramping product (FRP), which holds capacity for the next interval's net load forecast error.

Its two directions are flexible ramp up (FRU, sign +1) and flexible ramp down (FRD, sign -1).

    feature, tables     how FRP joins a run, and the rows that it publishes

How much is needed:

    requirements        the uncertainty requirement of each balancing authority area (BAA) and of the system
    uncertainty/        percentiles of past forecast errors, by histogram or mosaic, and their backtest
    demand_curve        what each MW of a requirement is worth
    sufficiency/        the resource sufficiency evaluation (RSE), which tests whether a BAA can meet its own needs

How it is bought:

    awards              the awards and relaxations that every design shares
    zonal, nodal        each design's equations and prices
    spread              the buses at which a forecast error would appear

What came of it:

    deliverability      how much of any set of awards the network could deliver
    stranded, outages   the awards that it could not deliver, when they are bought and when an outage arrives
    scarcity            the alert that spare capacity lies behind a constraint
    zero_price          why an FRP price is zero
    deployment          the awards, compared with the dispatch that followed
"""
