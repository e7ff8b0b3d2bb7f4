"""Laws that are given by one formula or by measurements, from which all else is found."""
