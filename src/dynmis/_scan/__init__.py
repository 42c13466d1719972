"""Text to arrays, without a Python object for each row. `_scanner.pyx` compiles these files."""
