"""What the kinds share: the base of a case, rusting, the lining and its checks, and inspections."""
