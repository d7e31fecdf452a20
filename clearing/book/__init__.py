"""The admission of events, and the facts in force at each moment.

catalog             checks an event against the names and settings known so far
book                holds the network, resources, bids, outages and forecasts that events have given
spans, span_table   values that hold from a start to an end, such as bids
series              forecasts, as step functions of time
"""
