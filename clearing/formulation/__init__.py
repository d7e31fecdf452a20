"""The rows of security-constrained unit commitment (SCUC) and economic dispatch (SCED), which all runs share.

`model.Model` puts them together:

    attainable, commitment, energy, ramp_rates      what each resource can do
    injections, injection_sums, balance             net MW at buses, and the power balance
    transfers, transfer_caps                        flows between balancing authority areas (BAAs)
    dc_lines, rerouting                             flows that the market chooses, and may change in another case
    flows, contingencies                            branch limits, in the base case and after an outage (N-1)
    losses, curvature                               losses, linearised until they settle
    loadings                                        what is reported of a limit
"""
