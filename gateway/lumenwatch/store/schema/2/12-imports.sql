-- What imports last said of each luminaire, so that one which says the same keeps later edits.
CREATE TABLE imported_asset (
    luminaire_id INTEGER PRIMARY KEY REFERENCES luminaire,
    json TEXT NOT NULL
) STRICT;
