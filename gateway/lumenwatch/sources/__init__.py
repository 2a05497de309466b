"""Other makers' messages as readings, and the ledger that the gateway keeps from them.

`reader` finds a message's device and hands it to the module of its kind, which gives a `Sample`.
`ledger` takes one luminaire's samples and makes its reports: `holding` merges the readings, and
`life` counts hours, ageing and energy. Nothing here touches the database.
"""
