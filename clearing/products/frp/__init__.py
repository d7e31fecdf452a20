"""The flexible ramping product, in three steps.

How much is needed (docs/market/frp-requirement.md), which `requirements` puts together:

    history                                 past forecast errors
    estimates, histogram, mosaic            their percentiles for an hour, by either method
    quantile_fit, quantile_simplex          mosaic's regressions
    demand_curve                            what each MW is worth
    backtest                                how well the methods would have done

Buying it (docs/market/frp.md):

    awards                                  the variables that every design shares
    nodal, zonal                            the designs' rows and prices
    spread                                  the buses at which an error would turn up

What came of it:

    stranded, zero_price                    awards that the network could not carry; why ramp was free
    held, deployment                        awards against the dispatch that followed
"""
