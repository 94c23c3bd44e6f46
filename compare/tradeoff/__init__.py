"""What each amount of bonus costs: the frontier, and the best tour within a budget."""
