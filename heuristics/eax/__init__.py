"""Nagata and Kobayashi's genetic algorithm with edge assembly crossover (EAX).

It is for the TSP, where only the order is to be chosen: one car, and every city. There it comes far
closer to the optimum than annealing does, and `ruin-recreate` gives it most of its iterations.
"""
