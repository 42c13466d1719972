"""The algorithm of Onak, Schieber, Solomon and Wein, and the search for a larger set."""
