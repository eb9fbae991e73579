"""Inspect every tower of a power network with a fleet of UAVs that recharge on pads."""
