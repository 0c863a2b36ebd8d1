"""A tail that is learnt across a bank's cells.

A loss's rarity is t = −log(chance of exceeding it). The tail's slope ξ(t) is that of the log amount
against t: it is flat for a power law, and falls for a lognormal or a Weibull.

`clusters` sets losses of another kind apart, and `alignment` says where each cell's tail starts.
`spacings` turns a cell's losses into evidence on ξ at each of the `steps` of rarity. `prior` says how
ξ tends to run, and how alike cells tend to be. `posterior` joins the two, `bank` holds the result, and
`cell` makes one cell's `severity` of it, held up by the `anchors` of its largest losses.
"""
