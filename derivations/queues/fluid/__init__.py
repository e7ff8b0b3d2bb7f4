"""The fluid queue whose input and output share one capacity (Mandjes and Roijers 2006)."""
