"""The queues on the engine: what each has proved, and what its structure allows besides."""
