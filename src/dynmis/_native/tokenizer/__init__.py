"""Text to arrays, without a Python object for each row. `_tokenizer.pyx` compiles these files."""
