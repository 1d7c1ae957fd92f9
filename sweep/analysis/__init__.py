"""From a cube to tables, statistics and figures. The public way in is `cube.sweep`."""
