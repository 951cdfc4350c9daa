-- A history of format 1, as `kadgate monitor` wrote it. It may not change.
PRAGMA application_id = 0x6b676d6e;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE agents (  -- Likewise, each name that it has told.
  id TEXT NOT NULL,
  seen INTEGER NOT NULL,
  agent TEXT NOT NULL
);
INSERT INTO "agents" VALUES('d6b0de5bdc96b2aeb3b64ed5afebcfa5e0784fe9e30984001e7e8270b056598d',1797849791,'Geth/v1.17.10');
INSERT INTO "agents" VALUES('07ab184e4a27e5e72381cf72154cae60a29aba752dff2619c86f1290fc02fdab',1797849791,'Prysm/v6.0.4');
CREATE TABLE crawls (
  ended INTEGER NOT NULL,
  found INTEGER NOT NULL,
  answered INTEGER NOT NULL
);
INSERT INTO "crawls" VALUES(1797849791,2,2);
CREATE TABLE nodes (  -- Each node that has answered. All times are Unix seconds.
  id TEXT NOT NULL UNIQUE,
  record TEXT NOT NULL,
  seq INTEGER NOT NULL,
  ip TEXT NOT NULL,  -- Where it last answered.
  port INTEGER NOT NULL,
  live INTEGER NOT NULL,
  first_seen INTEGER NOT NULL,
  last_seen INTEGER NOT NULL,  -- For a live node, as of the last crawl.
  live_since INTEGER,
  rtt_ms REAL,
  entries_sampled INTEGER,  -- Of its table, in the last crawl.
  entries_dead INTEGER,
  network TEXT,
  chain TEXT,
  fork TEXT,
  next_fork TEXT,
  agent TEXT,  -- The name that it told.
  named INTEGER,  -- When it last did.
  client TEXT,
  version TEXT,
  country TEXT,
  asn INTEGER,
  operator TEXT
);
INSERT INTO "nodes" VALUES('07ab184e4a27e5e72381cf72154cae60a29aba752dff2619c86f1290fc02fdab','enr:-MS4QBjXm3ZWnhKrA7hpfkVZ_Wezb3kOmlG748dJwxLJkzZAc7UJpwzU4rW9QezqTHj4dxVEh9X3qhG7CN2WRWveHoKGAaKYMrxWhGV0aDKQAAAAAAAAAAD__________4JpZIJ2NIJpcIR_AAABgm5nAYlzZWNwMjU2azGhAmmQC4y8CqIiGculvUTU_1BJU5VePQknzHx5lRzrgvUUg3RjcIKuY4J0ZAGPdG9waWMtZGlzY292ZXJ5AYJ0cgGDdWRwguCQ',1797849791574,'127.0.0.1',57488,1,1797849791,1797849791,1797849791,0.161,0,0,'eth2:00000000',NULL,NULL,NULL,'Prysm/v6.0.4',1797849791,'prysm','6.0.4','DE',64496,'Example');
INSERT INTO "nodes" VALUES('d6b0de5bdc96b2aeb3b64ed5afebcfa5e0784fe9e30984001e7e8270b056598d','enr:-JG4QG22iT7cRxXGiUVfCqog8sFEQnBWMf5NNpd_DJ2CzkGoQg2oz0HW_xFzvyGLClY_cn0vHcUEVSo3KLrONmxZMOuGAaKYMrwTgmlkgnY0gmlwhH8AAAGJc2VjcDI1NmsxoQK5mL8zT5oIMKBEHzHr4cFNQJ1IOPC6u54A-WaVuwKl_YN0Y3CCrzuDdWRwgq87',1797849791507,'127.0.0.1',44859,0,1797849791,1797849792,NULL,1.656,0,0,NULL,NULL,NULL,NULL,'Geth/v1.17.10',1797849791,'geth','1.17.10','DE',64496,'Example');
CREATE TABLE records (  -- Each record that a node has had, from when it was first seen.
  id TEXT NOT NULL,
  seen INTEGER NOT NULL,
  seq INTEGER NOT NULL,
  record TEXT NOT NULL
);
INSERT INTO "records" VALUES('07ab184e4a27e5e72381cf72154cae60a29aba752dff2619c86f1290fc02fdab',1797849791,1797849791574,'enr:-MS4QBjXm3ZWnhKrA7hpfkVZ_Wezb3kOmlG748dJwxLJkzZAc7UJpwzU4rW9QezqTHj4dxVEh9X3qhG7CN2WRWveHoKGAaKYMrxWhGV0aDKQAAAAAAAAAAD__________4JpZIJ2NIJpcIR_AAABgm5nAYlzZWNwMjU2azGhAmmQC4y8CqIiGculvUTU_1BJU5VePQknzHx5lRzrgvUUg3RjcIKuY4J0ZAGPdG9waWMtZGlzY292ZXJ5AYJ0cgGDdWRwguCQ');
INSERT INTO "records" VALUES('d6b0de5bdc96b2aeb3b64ed5afebcfa5e0784fe9e30984001e7e8270b056598d',1797849791,1797849791507,'enr:-JG4QG22iT7cRxXGiUVfCqog8sFEQnBWMf5NNpd_DJ2CzkGoQg2oz0HW_xFzvyGLClY_cn0vHcUEVSo3KLrONmxZMOuGAaKYMrwTgmlkgnY0gmlwhH8AAAGJc2VjcDI1NmsxoQK5mL8zT5oIMKBEHzHr4cFNQJ1IOPC6u54A-WaVuwKl_YN0Y3CCrzuDdWRwgq87');
CREATE TABLE samples (  -- The network over time. There are none for when nobody watched.
  time INTEGER PRIMARY KEY,
  live INTEGER NOT NULL,
  joins INTEGER NOT NULL,
  departures INTEGER NOT NULL
);
INSERT INTO "samples" VALUES(1797849791,2,0,0);
INSERT INTO "samples" VALUES(1797849792,2,0,0);
INSERT INTO "samples" VALUES(1797849793,2,0,0);
INSERT INTO "samples" VALUES(1797849794,2,0,0);
INSERT INTO "samples" VALUES(1797849795,2,0,0);
INSERT INTO "samples" VALUES(1797849796,1,0,1);
CREATE TABLE spells (  -- Of uptime. That of a live node has no end.
  id TEXT NOT NULL,
  began INTEGER NOT NULL,
  ended INTEGER
);
INSERT INTO "spells" VALUES('07ab184e4a27e5e72381cf72154cae60a29aba752dff2619c86f1290fc02fdab',1797849791,NULL);
INSERT INTO "spells" VALUES('d6b0de5bdc96b2aeb3b64ed5afebcfa5e0784fe9e30984001e7e8270b056598d',1797849791,1797849792);
CREATE INDEX spells_by_id ON spells (id);
CREATE INDEX records_by_id ON records (id);
CREATE INDEX agents_by_id ON agents (id);
COMMIT;
