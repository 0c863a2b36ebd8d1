"""The commands that examine stored runs: `verify`, `diff` (`movement/`), `sensitivity`, `forecast` and `disclose`."""
