"""From the tokens of a formula to its meaning, under the definitions in force."""
