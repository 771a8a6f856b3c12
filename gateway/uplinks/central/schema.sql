CREATE SCHEMA brakewatch;
CREATE TABLE brakewatch.version (version integer NOT NULL);
INSERT INTO brakewatch.version VALUES (1);

-- A gateway is known by its role. `log` counts its logs: a damaged or rebuilt one starts a new number.
CREATE TABLE brakewatch.records (
    gateway text NOT NULL DEFAULT current_user,
    log integer NOT NULL,
    seq bigint NOT NULL,
    time text COLLATE "C" NOT NULL,
    kind text NOT NULL,
    axis text NOT NULL,
    data text NOT NULL,
    hash text NOT NULL,
    received timestamptz NOT NULL DEFAULT now(),
    PRIMARY KEY (gateway, log, seq)
);
CREATE TABLE brakewatch.gateways (
    gateway text PRIMARY KEY,
    last_contact timestamptz,
    state text NOT NULL DEFAULT '{}'
);

ALTER TABLE brakewatch.records ENABLE ROW LEVEL SECURITY;
ALTER TABLE brakewatch.gateways ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON brakewatch.records TO brakewatch_gateway USING (gateway = current_user);
CREATE POLICY own ON brakewatch.gateways TO brakewatch_gateway USING (gateway = current_user);
CREATE POLICY every ON brakewatch.records FOR SELECT TO brakewatch_reader USING (true);
CREATE POLICY every ON brakewatch.gateways FOR SELECT TO brakewatch_reader USING (true);

GRANT USAGE ON SCHEMA brakewatch TO brakewatch_gateway, brakewatch_reader;
GRANT SELECT ON ALL TABLES IN SCHEMA brakewatch TO brakewatch_gateway, brakewatch_reader;
GRANT INSERT (log, seq, time, kind, axis, data, hash) ON brakewatch.records TO brakewatch_gateway;
GRANT UPDATE (last_contact, state) ON brakewatch.gateways TO brakewatch_gateway;
