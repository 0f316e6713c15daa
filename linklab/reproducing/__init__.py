"""The papers' tables and figures, drawn again through the emulator. There is a module for each paper."""
