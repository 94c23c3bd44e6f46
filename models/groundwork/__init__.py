"""What every exact method stands on: a first tour and bound, the arithmetic of proofs, stopping."""
