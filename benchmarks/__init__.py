"""Speed targets, each measured beside a peer. Run them with `make bench`."""
