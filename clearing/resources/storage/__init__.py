"""Resources that are limited in energy. Start at the two features, `storage` and `hydro`, whose base is in `limited`.

- `stores` has the ratings of storage resources, and their inflow.
- `state_of_charge` has the energy balance, and backs awards with stored energy.
- `modes` keeps charging and discharging apart.
- `end_of_hour` has the end-of-hour state of charge limits that scheduling coordinators bid.
- `give_way` relaxes the output limits that the state of charge cannot support.
"""
