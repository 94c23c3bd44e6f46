"""From the name of a method, built in or anyone's, to something that can be run."""
