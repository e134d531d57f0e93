"""Forces in a lining, computed from its shape and ground or given point by point, for any kind of case."""
