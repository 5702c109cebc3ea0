"""Charts, each defined once as layers of Vega-Lite. Pages draw them as they are, and `lsm.charts` through altair."""
