"""The stored cube, as docs/cube.md specifies it."""
