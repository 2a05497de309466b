-- A bad supply is announced in the night that has it, not when the day is over.
-- 1800 is _BAD_SUPPLY_S of alerts/warnings.py.
CREATE TRIGGER alert_bad_supply BEFORE INSERT ON day
WHEN new.bad_supply_s >= 1800 AND NOT EXISTS (
    SELECT 1 FROM day
    WHERE luminaire_id = new.luminaire_id AND day = new.day AND bad_supply_s >= 1800
)
BEGIN
    INSERT INTO alert_due (luminaire_id, routine) VALUES (new.luminaire_id, 1)
    ON CONFLICT DO UPDATE SET asked = asked + 1;
END;
