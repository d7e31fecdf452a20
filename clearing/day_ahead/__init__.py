"""The day-ahead energy market: bid-in demand, virtual bids and residual commitment."""
