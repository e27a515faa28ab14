"""The work of the `calibrate` stage on one day: rows in, a surface and findings out."""
