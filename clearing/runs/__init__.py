"""The timetable of runs, and the passes of each run."""
