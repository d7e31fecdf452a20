"""What real time buys besides energy: the flexible ramping product (FRP) and ancillary services."""
