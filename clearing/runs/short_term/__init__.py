"""Short-term unit commitment (STUC): the starts and transitions that are too slow for FMM's horizon."""
