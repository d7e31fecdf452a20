"""Replays cleared by the service in place of this machine, with the same results."""
