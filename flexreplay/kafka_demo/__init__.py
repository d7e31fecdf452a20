"""`flexreplay demo --kafka`: a broker, a worker and a feeder on this machine, and their results as they come."""
