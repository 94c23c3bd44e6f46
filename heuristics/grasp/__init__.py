"""The four GRASPs of Menezes et al. docs/grasp.md lists the readings that were chosen."""
