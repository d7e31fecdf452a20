"""Real days of CAISO, from its public files and a model of its fleet."""
