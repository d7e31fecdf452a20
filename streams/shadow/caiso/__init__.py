"""Shadow mode with the model of CAISO: public data -> each day's inputs -> offers and forecasts in the event log."""
