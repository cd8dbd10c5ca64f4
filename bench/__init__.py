"""Speed against peers, and the long statistical studies. Run `make bench`."""
