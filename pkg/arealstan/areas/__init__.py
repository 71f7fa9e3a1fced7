"""Areas: a map joined to its tables, its shapes on a plane, and its neighbours."""
