"""Field mode: rules flown behind the guard, in time order, in calm or rough conditions."""
