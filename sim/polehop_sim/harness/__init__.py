"""Everything around the UAVs in a replay: the operator, the radio, the chargers, the faults and the logs."""
