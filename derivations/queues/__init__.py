"""Each queue's defining equations, and the transforms that follow from them."""
