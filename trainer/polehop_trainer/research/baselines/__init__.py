"""The published method's eight opponents: four searches over tower orders, and two ways to place pads."""

NAMES = tuple(f"{search}-{pads}" for search in ("cga", "ts", "sa-vnd", "ga-ts") for pads in ("fh", "rh"))
