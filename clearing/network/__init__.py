"""The DC model of the transmission network.

grid            buses, areas, branches and interfaces as arrays
ptdf            islands, power flow and power transfer distribution factors (PTDFs, or shift factors)
lodf            line outage distribution factors (LODFs), for flows after a contingency
loss_factors    power flow with losses, and marginal loss factors
"""
