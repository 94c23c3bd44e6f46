"""What all exact methods share: initial bounds, the primal heuristic, precision and stopping."""
