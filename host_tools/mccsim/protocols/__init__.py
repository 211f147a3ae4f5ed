"""The master's end of a bus: lines, frames and captures, and a folder for each protocol."""
