"""Teams of processes or MPI ranks that run functions on state of their own."""
