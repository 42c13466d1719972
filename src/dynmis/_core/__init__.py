"""The engine, on integers alone. `_engine.pyx` compiles these files; they do not run uncompiled."""
