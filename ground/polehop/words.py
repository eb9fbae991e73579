"""Figures as people read them."""

from polehop_runtime.formats.site import Site


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours:,} h {minutes:02} min" if hours else f"{minutes} min"


def clock(seconds: float) -> str:
    minutes, rest = divmod(int(abs(seconds)), 60)
    return f"{'-' * (seconds <= -1)}{minutes // 60}:{minutes % 60:02}:{rest:02}"


def percent(fraction: float | None) -> str:
    return "unknown" if fraction is None else f"{fraction:.0%}"


def figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.1f}"


def cost(value: float) -> str:
    return figure(value) if abs(value) >= 100 else f"{value:.4g}"


def length(site: Site, value: float) -> str:
    """A planar site has no units."""
    return figure(value) if site.planar else f"{figure(value / 1000)} km"


def time(site: Site, value: float) -> str:
    return figure(value) if site.planar else duration(value)


def reserves(site: Site) -> str:
    if site.planar:
        return "no reserve"
    shares = sorted({site.rated(uav).reserve for uav in range(len(site.uavs))})
    return "reserve " + " to ".join(dict.fromkeys(map(percent, (shares[0], shares[-1]))))
