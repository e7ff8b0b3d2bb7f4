"""Laws that are given by one formula, from which everything else about them is found."""
