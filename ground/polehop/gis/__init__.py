"""From the files that operators have to a site: import, pad placement, terrain, zones and calibration."""
