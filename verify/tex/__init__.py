"""TeX as tokens: decoding files, expanding macros, and finding the mathematics."""
