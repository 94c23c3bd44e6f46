"""The `qcars-bench` command. Slow libraries are imported only by the commands that use them."""
