"""The simulator. It shares no formula with the analyses, so that it can check them."""
