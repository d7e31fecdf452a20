"""Linear and mixed-integer programming, with no market rule. Every speed trick lives here."""
