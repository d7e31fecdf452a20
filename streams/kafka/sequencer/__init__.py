"""The first stage, which checks the input topics and puts them in order in the journal."""
