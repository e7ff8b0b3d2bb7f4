"""FCFS with renewal arrivals, many servers, a finite room, vacations or batches."""
