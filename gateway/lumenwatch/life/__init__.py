"""What `lumenwatch life` does: from a user's files, through `reliability`, to `Findings`.

`reading` reads the files, each command has a module, and `report` writes findings as HTML.
"""
