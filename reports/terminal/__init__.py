"""Runs, loss accounts and movements on the terminal."""
