"""The layer between Python's objects and the engine's integers. `_engine.pyx` compiles these files."""
