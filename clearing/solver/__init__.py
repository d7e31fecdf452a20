"""Linear programming (LP) and mixed-integer programming (MIP), with no market rule. Every speed trick lives here.

Writing and solving a programme:

    linear                  arrays of linear expressions, and constraints made with `<=`, `>=` and `==`
    sparse_terms            a compact form for an expression with many terms
    program                 named blocks of variables and rows, and the `Problem` that they make
    search                  the loop that solves, adds the lazy rows that are broken, and solves again
    solution, tolerances    an answer, the check that it gets, and how near is near enough
    or_tools, wire          the one boundary with the solvers, GLOP and HiGHS
    strategy, tricks        the choice among the methods below, and a switch for each
    interruptible           letting a signal through during a solve
    highspy_clash           the message for a second HiGHS in the process

Speeding up an LP:

    warm_start              starting from the basis of the run before
    curvature               the curvature of losses, so that their linearisation settles in few rounds
    condensed               fewer nonzeros in a large network's flow rows
    sifting, sifted_lp      sifting: solving on the columns near the margin
    least_breach            a bound on the penalties that no schedule can avoid, which spares a second search
    cut_screen              a test that spares the rows of transfers in a deployment
    shared_replies          taking the solvers' replies from a process that is ahead

Speeding up a MIP:

    diving                  diving and neighbourhood search, for a day-ahead commitment
    spell_diving, presolve  a dive of few LPs, for a commitment whose LPs are slow
    roundings               the choice among the ways to round, in any dive
    reduced_cost_fixing     reduced-cost fixing, for a real-time commitment
    branching               branch and bound on warm-started LPs, for a large network
    count_branching         the same on counts of like units, for a commitment with reserves, losses or contingencies

The search of a large commitment over a long horizon:

    long_search             the steps, in order
    stretches               which horizons are long, and their columns by interval
    tight_ramps             rows that raise the relaxation's bound
    coarse                  a first commitment, from a copy with fewer intervals
    unit_sifting            the relaxation with most commitments held, and its Lagrangian bound
    priced_diving           a dive that frees the units that its prices call for
    windows                 a better answer, by searching a few intervals at a time

Quantile regression, for the uncertainty that flexible ramp covers:

    quantile_fit, quantile_simplex, quantile_sweep
"""
