"""The Pyomo models, and their export. Only the modules that build one import Pyomo."""
