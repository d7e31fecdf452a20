"""Stores (`storage`) and hydro with a daily limit (`hydro`): two features, on the base class in `limited`.

`stores` has the ratings, and `modes` keeps charging and discharging apart. `give_way` moves the limits that stored
energy cannot back.
"""
