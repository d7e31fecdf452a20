"""The optimisation model, in three layers. Only the first knows of the market's rules.

The market's variables and rows, which `model.Model` puts together (docs/market/timeline-and-prices.md has the equations):

    reach, commitment, energy, ramping      what each resource can do
    injections, balance, paths              net MW at buses; islands; DC lines and transfers
    flows, contingencies                    branch limits, added once they are broken
    losses, curvature                       losses, linearised until they settle

What they are written in:

    linear, program, solution               arrays of expressions; blocks of columns and rows; an answer, and its check

How a programme is solved (docs/reference/architecture.md says when each short cut is taken):

    search                                  the scheduling run's loop, and the place to start
    solver, wire                            the one boundary with OR-Tools
    pruning, rounding, branching            short cuts through the integers
    warm_start, stretches                   a basis to start from
    sifting, remainder, condensed           smaller LPs with the same answer
"""
