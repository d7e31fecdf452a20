"""A published price, taken apart by the duals of its pricing run."""
