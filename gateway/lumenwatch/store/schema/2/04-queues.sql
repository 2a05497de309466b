-- The work queues are filled by calls to store/queues.py.
DROP TRIGGER forecast_new_luminaire;
DROP TRIGGER forecast_new_facts;
DROP TRIGGER forecast_new_profile;
DROP TRIGGER forecast_new_days;
DROP TRIGGER forecast_new_limit_states;
DROP TRIGGER forecast_changed_service;
DROP TRIGGER digest_outdated;
DROP TRIGGER state_new_attention;
DROP TRIGGER state_first_report;
DROP TRIGGER alert_new_days;
DROP TRIGGER alert_new_limit_states;
DROP TRIGGER alert_changed_service;
DROP TRIGGER alert_new_notices;
DROP TRIGGER change_new_luminaire;
DROP TRIGGER change_new_facts;
DROP TRIGGER change_new_forecast;
DROP TRIGGER export_report_moved;
