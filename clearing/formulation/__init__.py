"""The rows of security-constrained unit commitment (SCUC) and economic dispatch (SCED), which all runs share.

`model.Model` puts them together:

    attainable, commitment, energy, ramp_rates      what each resource can do
    injections, balance, transfers, transfer_caps   net MW at buses; the power balance; flows between areas
    flows, contingencies                            branch limits, in the base case and after an outage (N-1)
    losses, curvature                               losses, linearised until they settle
"""
