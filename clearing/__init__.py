"""The market: pure and deterministic, with no broker, files, clock or metrics.

Start at `market.Market`, which keeps time, and `runs.passes`, which lists the passes of a run. The architecture page
of the manual shows the layers.
"""

from schemas import released_paths

released_paths.keep_working()
