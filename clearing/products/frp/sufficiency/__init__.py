"""The resource sufficiency evaluation (RSE): whether each balancing authority area can meet its own needs."""
