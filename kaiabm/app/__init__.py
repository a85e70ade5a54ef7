"""The history explorer and the live page. What runs in the browser is in static/.

They draw on plain canvases. In a trial with 2000 rings, Bokeh drew 21 frames a second against their 28,
and took 1.5 s to open against 0.2 s, before any data.
"""
