"""The uncertainty that FRP covers: percentiles of past forecast errors, by histogram or mosaic."""
