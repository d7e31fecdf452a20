"""The uncertainty requirement: percentiles of past net load forecast errors, by the histogram or mosaic method."""
