"""One agent in one environment: the compiled loop, the Gymnasium loop, and the totals that both keep."""
