BEGIN TRANSACTION;
CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "alembic_version" VALUES('0001');
CREATE TABLE api_keys (
	"key" INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT, 
	id TEXT NOT NULL, 
	workspace TEXT NOT NULL, 
	created_at DATETIME NOT NULL, 
	name TEXT NOT NULL, 
	digest TEXT NOT NULL, 
	revoked_at DATETIME, 
	CONSTRAINT api_keys_digest_uq UNIQUE (digest), 
	CONSTRAINT api_keys_id_uq UNIQUE (id)
);
INSERT INTO "api_keys" VALUES(1,'2d2a6123fd16','default','2026-12-21 16:56:57.169478','TUPLELINK_API_KEY','b8ddbe5286e63777cc5964e3030698a54d6cfc6f8d064d8298f418e3aeec5b7a',NULL);
CREATE TABLE blobs (
	job INTEGER NOT NULL, 
	name TEXT NOT NULL, 
	chunk INTEGER NOT NULL, 
	data BLOB NOT NULL, 
	CONSTRAINT blobs_pk PRIMARY KEY (job, name, chunk)
);
INSERT INTO "blobs" VALUES(1,'links',0,X'0000000001000100000000020000001BB47F411BB47F412440FD399840203F3C393941B93FB14800000000010002000000000400000070EE754170EE75419540C13B98406941003B39410000C74800000000010102020000000400000062165041621650412440013A9940223F41393A4100006448000000000001000200000001000000505EF5BF505EF5BF10C4FC3921C4203F3C3960B4B93FED46000000000000020000000001000000E0CF2BC0E0CF2BC098C3C03B21C46941FF3A60B40000E7460100000001000201000000010000005BDF7D415BDF7D41D640C13BFE406941003B6F410000D048010000000000010100000002000000505EF5BF505EF5BF10C4FC3921C4203F3C3960B4B93FED4601000000000002010000000400000074E026C074E026C098C3C03B21C46941FF3A60B40000FB46010000000002000100000000000000E0CF2BC0E0CF2BC098C3C03B21C46941FF3A60B40000E746020000000100010200000003000000112B3641112B36410D3A163CFF40CE3F6B3B00001D40B047040000000100010400000005000000F93EC340F93EC3400E3A373C03411EC01EC0F04123407A4605000000010001050000000400000047BE604147BE604124402D3B9940CA3F6C3A6F410000684805000000010002050000000200000043B74F4143B74F4195407B3C9940D0411B3C00000000A648050000000101020400000002000000155F1B41155F1B4124403C3B9940D13F7C3A00000000A647060000000101020000000005000000B4376B41B4376B416440143CFF402D40653BC54100008548');
INSERT INTO "blobs" VALUES(1,'profile',0,X'000000000100000002000000030000000400000005000000060000000700000000000000020000000500000004000000080000000100000005000000090000000000000006000000');
INSERT INTO "blobs" VALUES(1,'greedy',0,X'0000000001000000020000000300000004000000050000000600000007000000000000000200000005000000040000000C00000001000000050000000F0000000000000006000000');
INSERT INTO "blobs" VALUES(2,'links',0,X'0000000001000100000000020000001BB47F411BB47F412440FD399840203F3C393941B93FB14800000000010002000000000400000070EE754170EE75419540C13B98406941003B39410000C74800000000010102020000000400000062165041621650412440013A9940223F41393A4100006448000000000001000200000001000000505EF5BF505EF5BF10C4FC3921C4203F3C3960B4B93FED46000000000000020000000001000000E0CF2BC0E0CF2BC098C3C03B21C46941FF3A60B40000E7460100000001000201000000010000005BDF7D415BDF7D41D640C13BFE406941003B6F410000D048010000000000010100000002000000505EF5BF505EF5BF10C4FC3921C4203F3C3960B4B93FED4601000000000002010000000400000074E026C074E026C098C3C03B21C46941FF3A60B40000FB46010000000002000100000000000000E0CF2BC0E0CF2BC098C3C03B21C46941FF3A60B40000E746020000000100010200000003000000112B3641112B36410D3A163CFF40CE3F6B3B00001D40B047040000000100010400000005000000F93EC340F93EC3400E3A373C03411EC01EC0F04123407A4605000000010001050000000400000047BE604147BE604124402D3B9940CA3F6C3A6F410000684805000000000002050000000200000043B74F4143B74F4195407B3C9940D0411B3C00000000A648060000000101020000000005000000B4376B41B4376B416440143CFF402D40653BC5410000854809000000000200020000000500000043B74F4143B74F4195407B3C9940D0411B3C00000000A648090000000002010200000004000000155F1B41155F1B4124403C3B9940D13F7C3A00000000A647');
INSERT INTO "blobs" VALUES(2,'profile',0,X'0000000001000000020000000300000004000000050000000600000007000000000000000200000005000000040000000800000001000000090000000A0000000000000006000000');
INSERT INTO "blobs" VALUES(2,'greedy',0,X'0000000001000000020000000300000004000000050000000600000007000000000000000200000005000000040000000C000000010000000E0000000F0000000000000006000000');
CREATE TABLE changes (
	job INTEGER NOT NULL, 
	number INTEGER NOT NULL, 
	change TEXT NOT NULL, 
	entity TEXT NOT NULL, 
	related TEXT NOT NULL, 
	CONSTRAINT changes_pk PRIMARY KEY (job, number)
);
INSERT INTO "changes" VALUES(2,0,'new','e10-a037f106','["e6"]');
INSERT INTO "changes" VALUES(2,1,'split','e6','["e10-a037f106","e6"]');
CREATE TABLE datasets (
	"key" INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT, 
	id TEXT NOT NULL, 
	workspace TEXT NOT NULL, 
	created_at DATETIME NOT NULL, 
	name TEXT NOT NULL, 
	named BOOLEAN NOT NULL, 
	standalone BOOLEAN NOT NULL, 
	rows INTEGER NOT NULL, 
	columns JSON NOT NULL, 
	id_column JSON, 
	read_as JSON NOT NULL, 
	warnings JSON NOT NULL, 
	CONSTRAINT datasets_id_uq UNIQUE (id)
);
INSERT INTO "datasets" VALUES(1,'ba4114f21c9e441bbc43c9a186788497','default','2026-12-21 16:56:57.476660','crm',0,0,6,'["id", "first_name", "surname", "birth_date", "street", "city", "email", "phone"]','"id"','{"format": "csv", "encoding": "utf-8", "delimiter": ",", "quote": "\"", "header_row": 1}','[]');
INSERT INTO "datasets" VALUES(2,'8fac1c47ffbe4a0f935b950f41f340ab','default','2026-12-21 16:56:57.487173','shop',0,0,6,'["id", "Customer", "Address", "DOB", "E-Mail", "Tel"]','"id"','{"format": "csv", "encoding": "utf-8", "delimiter": ",", "quote": "\"", "header_row": 1}','[]');
INSERT INTO "datasets" VALUES(3,'eaa78e3c07164a489cb57c347968828f','default','2026-12-21 16:56:57.488439','billing',0,0,6,'["id", "Nachname", "Vorname", "Geboren", "Strasse", "Ort", "Kontakt", "Tarif"]','"id"','{"format": "csv", "encoding": "utf-8", "delimiter": ",", "quote": "\"", "header_row": 1}','[]');
CREATE TABLE decisions (
	"key" INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT, 
	id TEXT NOT NULL, 
	job INTEGER NOT NULL, 
	left_source TEXT NOT NULL, 
	left_id TEXT NOT NULL, 
	right_source TEXT NOT NULL, 
	right_id TEXT NOT NULL, 
	same BOOLEAN NOT NULL, 
	inherited BOOLEAN NOT NULL, 
	CONSTRAINT decisions_job_fk FOREIGN KEY(job) REFERENCES jobs ("key") ON DELETE CASCADE, 
	CONSTRAINT decisions_id_uq UNIQUE (id)
);
INSERT INTO "decisions" VALUES(1,'f09bbb3c285a4788809ef80190e26ec5',1,'crm','c06','billing','B-73',0,0);
INSERT INTO "decisions" VALUES(2,'06d82ee7441d431795ab5f050ef7e4aa',1,'crm','c06','shop','1005',1,0);
INSERT INTO "decisions" VALUES(3,'548c47c0c0054b378e85bcb3d36be47f',2,'crm','c06','billing','B-73',0,1);
INSERT INTO "decisions" VALUES(4,'bcd13d339c54438aa6eb754d0ceaa6a7',2,'crm','c06','shop','1005',1,1);
CREATE TABLE idempotency (
	workspace TEXT NOT NULL, 
	token TEXT NOT NULL, 
	fingerprint TEXT NOT NULL, 
	resource TEXT NOT NULL, 
	CONSTRAINT idempotency_pk PRIMARY KEY (workspace, token)
);
INSERT INTO "idempotency" VALUES('default','first','f4cb52ccfa36cc1b15ac99cf64179b1e7875af7f3286ea89af4f264cf905ad3d','0f0588cad91043a085d5b3be8cfce2c3');
CREATE TABLE job_sources (
	job INTEGER NOT NULL, 
	source SMALLINT NOT NULL, 
	name TEXT NOT NULL, 
	dataset INTEGER NOT NULL, 
	CONSTRAINT job_sources_pk PRIMARY KEY (job, source), 
	CONSTRAINT job_sources_dataset_fk FOREIGN KEY(dataset) REFERENCES datasets ("key"), 
	CONSTRAINT job_sources_job_fk FOREIGN KEY(job) REFERENCES jobs ("key") ON DELETE CASCADE
);
INSERT INTO "job_sources" VALUES(1,0,'crm',1);
INSERT INTO "job_sources" VALUES(1,1,'shop',2);
INSERT INTO "job_sources" VALUES(1,2,'billing',3);
INSERT INTO "job_sources" VALUES(2,0,'crm',1);
INSERT INTO "job_sources" VALUES(2,1,'shop',2);
INSERT INTO "job_sources" VALUES(2,2,'billing',3);
CREATE TABLE jobs (
	"key" INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT, 
	id TEXT NOT NULL, 
	workspace TEXT NOT NULL, 
	created_at DATETIME NOT NULL, 
	status TEXT NOT NULL, 
	stage TEXT, 
	progress DOUBLE NOT NULL, 
	error TEXT, 
	options JSON NOT NULL, 
	previous TEXT, 
	report JSON, 
	attempts INTEGER NOT NULL, 
	lease TEXT, 
	lease_until DOUBLE, 
	started_at DATETIME, 
	finished_at DATETIME, 
	CONSTRAINT jobs_id_uq UNIQUE (id)
);
INSERT INTO "jobs" VALUES(1,'0f0588cad91043a085d5b3be8cfce2c3','default','2026-12-21 16:56:57.495546','succeeded',NULL,1.0,NULL,'{}',NULL,'{"summary": {"records": 18, "profiles": 10, "profiles_by_size": {"1": 4, "2": 4, "3": 2}, "sources": [{"name": "crm", "records": 6, "linked": 5, "shared": {"crm": 6, "shop": 4, "billing": 3}}, {"name": "shop", "records": 6, "linked": 5, "shared": {"crm": 4, "shop": 6, "billing": 3}}, {"name": "billing", "records": 6, "linked": 4, "shared": {"crm": 3, "shop": 3, "billing": 6}}], "confidence_deciles": [0, 0, 0, 0, 0, 0, 0, 0, 0, 6], "estimated_precision": 0.9997753406557159, "seconds": {"read": 0.028, "align": 0.228, "candidates": 0.096, "score": 1.037, "assign": 0.009, "profiles": 0.005}}, "fields": [{"name": "first_name", "columns": {"crm": ["first_name"], "shop": ["Customer"], "billing": ["Vorname"]}, "type": "name", "weight": 5.83}, {"name": "surname", "columns": {"crm": ["surname"], "shop": ["Customer"], "billing": ["Nachname"]}, "type": "name", "weight": 0.09}, {"name": "birth_date", "columns": {"crm": ["birth_date"], "shop": ["DOB"], "billing": ["Geboren"]}, "type": "date", "weight": 6.51}, {"name": "street", "columns": {"crm": ["street"], "shop": ["Address"], "billing": ["Strasse"]}, "type": "text", "weight": -0.47}, {"name": "city", "columns": {"crm": ["city"], "shop": ["Address"], "billing": ["Ort"]}, "type": "text", "weight": -0.22}, {"name": "email", "columns": {"crm": ["email"], "shop": ["E-Mail"], "billing": ["Kontakt"]}, "type": "email", "weight": 2.19}, {"name": "phone", "columns": {"crm": ["phone"], "shop": ["Tel"]}, "type": "phone", "weight": 0.12}], "solver": {"method": "greedy-vlsn", "greedy_objective": -129.15213823318481, "objective": -129.15213823318481, "bound": -129.15213823318481, "gap": 0.0, "optimal_share": 1.0, "timed_out": false}, "metrics": null, "changes": null, "warnings": []}',1,NULL,NULL,'2026-12-21 16:57:01.563470','2026-12-21 16:57:02.992605');
INSERT INTO "jobs" VALUES(2,'673f65073cd544949831d6263221e583','default','2026-12-21 16:57:03.171919','succeeded',NULL,1.0,NULL,'{"prefer": ["billing"]}','0f0588cad91043a085d5b3be8cfce2c3','{"summary": {"records": 18, "profiles": 11, "profiles_by_size": {"1": 5, "2": 5, "3": 1}, "sources": [{"name": "crm", "records": 6, "linked": 5, "shared": {"crm": 6, "shop": 4, "billing": 2}}, {"name": "shop", "records": 6, "linked": 5, "shared": {"crm": 4, "shop": 6, "billing": 2}}, {"name": "billing", "records": 6, "linked": 3, "shared": {"crm": 2, "shop": 2, "billing": 6}}], "confidence_deciles": [0, 0, 0, 0, 0, 0, 0, 0, 0, 6], "estimated_precision": 0.9997191821447486, "seconds": {"read": 0.043, "align": 0.187, "candidates": 0.095, "score": 0.61, "assign": 0.019, "profiles": 0.021}}, "fields": [{"name": "first_name", "columns": {"crm": ["first_name"], "shop": ["Customer"], "billing": ["Vorname"]}, "type": "name", "weight": 3.72}, {"name": "surname", "columns": {"crm": ["surname"], "shop": ["Customer"], "billing": ["Nachname"]}, "type": "name", "weight": 0.02}, {"name": "birth_date", "columns": {"crm": ["birth_date"], "shop": ["DOB"], "billing": ["Geboren"]}, "type": "date", "weight": 4.38}, {"name": "street", "columns": {"crm": ["street"], "shop": ["Address"], "billing": ["Strasse"]}, "type": "text", "weight": -0.69}, {"name": "city", "columns": {"crm": ["city"], "shop": ["Address"], "billing": ["Ort"]}, "type": "text", "weight": -0.36}, {"name": "email", "columns": {"crm": ["email"], "shop": ["E-Mail"], "billing": ["Kontakt"]}, "type": "email", "weight": 2.57}, {"name": "phone", "columns": {"crm": ["phone"], "shop": ["Tel"]}, "type": "phone", "weight": 0.44}], "solver": {"method": "greedy-vlsn", "greedy_objective": -106.45918321609497, "objective": -106.45918321609497, "bound": -106.45918321609497, "gap": 0.0, "optimal_share": 1.0, "timed_out": false}, "metrics": {"precision": 1.0, "recall": 1.0, "f1": 1.0, "tuple_recall": 1.0, "tuple_f1": 1.0, "greedy": {"precision": 1.0, "recall": 1.0, "f1": 1.0, "tuple_recall": 1.0, "tuple_f1": 1.0}}, "changes": {"new": 1, "merged": 0, "split": 1, "gone": 0}, "warnings": []}',1,NULL,NULL,'2026-12-21 16:57:03.180473','2026-12-21 16:57:04.185540');
CREATE TABLE members (
	job INTEGER NOT NULL, 
	source SMALLINT NOT NULL, 
	position INTEGER NOT NULL, 
	profile INTEGER NOT NULL, 
	CONSTRAINT members_pk PRIMARY KEY (job, source, position)
);
INSERT INTO "members" VALUES(1,0,0,0);
INSERT INTO "members" VALUES(1,0,1,1);
INSERT INTO "members" VALUES(1,0,2,2);
INSERT INTO "members" VALUES(1,0,3,3);
INSERT INTO "members" VALUES(1,0,4,4);
INSERT INTO "members" VALUES(1,0,5,5);
INSERT INTO "members" VALUES(1,1,0,6);
INSERT INTO "members" VALUES(1,1,1,7);
INSERT INTO "members" VALUES(1,1,2,0);
INSERT INTO "members" VALUES(1,1,3,2);
INSERT INTO "members" VALUES(1,1,4,5);
INSERT INTO "members" VALUES(1,1,5,4);
INSERT INTO "members" VALUES(1,2,0,8);
INSERT INTO "members" VALUES(1,2,1,1);
INSERT INTO "members" VALUES(1,2,2,5);
INSERT INTO "members" VALUES(1,2,3,9);
INSERT INTO "members" VALUES(1,2,4,0);
INSERT INTO "members" VALUES(1,2,5,6);
INSERT INTO "members" VALUES(2,0,0,0);
INSERT INTO "members" VALUES(2,0,1,1);
INSERT INTO "members" VALUES(2,0,2,2);
INSERT INTO "members" VALUES(2,0,3,3);
INSERT INTO "members" VALUES(2,0,4,4);
INSERT INTO "members" VALUES(2,0,5,5);
INSERT INTO "members" VALUES(2,1,0,6);
INSERT INTO "members" VALUES(2,1,1,7);
INSERT INTO "members" VALUES(2,1,2,0);
INSERT INTO "members" VALUES(2,1,3,2);
INSERT INTO "members" VALUES(2,1,4,5);
INSERT INTO "members" VALUES(2,1,5,4);
INSERT INTO "members" VALUES(2,2,0,8);
INSERT INTO "members" VALUES(2,2,1,1);
INSERT INTO "members" VALUES(2,2,2,9);
INSERT INTO "members" VALUES(2,2,3,10);
INSERT INTO "members" VALUES(2,2,4,0);
INSERT INTO "members" VALUES(2,2,5,6);
CREATE TABLE metrics (
	job INTEGER NOT NULL, 
	solution TEXT NOT NULL, 
	precision DOUBLE NOT NULL, 
	recall DOUBLE NOT NULL, 
	f1 DOUBLE NOT NULL, 
	tuple_recall DOUBLE NOT NULL, 
	tuple_f1 DOUBLE NOT NULL, 
	CONSTRAINT metrics_pk PRIMARY KEY (job, solution), 
	CONSTRAINT metrics_job_fk FOREIGN KEY(job) REFERENCES jobs ("key") ON DELETE CASCADE
);
INSERT INTO "metrics" VALUES(2,'final',1.0,1.0,1.0,1.0,1.0);
INSERT INTO "metrics" VALUES(2,'greedy',1.0,1.0,1.0,1.0,1.0);
CREATE TABLE profiles (
	job INTEGER NOT NULL, 
	number INTEGER NOT NULL, 
	entity TEXT NOT NULL, 
	size SMALLINT NOT NULL, 
	confidence DOUBLE NOT NULL, 
	positions BLOB NOT NULL, 
	chosen BLOB NOT NULL, 
	CONSTRAINT profiles_pk PRIMARY KEY (job, number)
);
INSERT INTO "profiles" VALUES(1,0,'e1',3,1.0,X'000000000200000004000000',X'00000000000000');
INSERT INTO "profiles" VALUES(1,1,'e2',2,1.0,X'01000000FFFFFFFF01000000',X'00000000000000');
INSERT INTO "profiles" VALUES(1,2,'e3',2,1.0,X'0200000003000000FFFFFFFF',X'00000000000000');
INSERT INTO "profiles" VALUES(1,3,'e4',1,1.0,X'03000000FFFFFFFFFFFFFFFF',X'0000000000FF00');
INSERT INTO "profiles" VALUES(1,4,'e5',2,0.9978,X'0400000005000000FFFFFFFF',X'00000000000000');
INSERT INTO "profiles" VALUES(1,5,'e6',3,1.0,X'050000000400000002000000',X'00000000000001');
INSERT INTO "profiles" VALUES(1,6,'e7',2,1.0,X'FFFFFFFF0000000005000000',X'02020102020101');
INSERT INTO "profiles" VALUES(1,7,'e8',1,1.0,X'FFFFFFFF01000000FFFFFFFF',X'010101010101FF');
INSERT INTO "profiles" VALUES(1,8,'e9',1,1.0,X'FFFFFFFFFFFFFFFF00000000',X'020202020202FF');
INSERT INTO "profiles" VALUES(1,9,'e10',1,1.0,X'FFFFFFFFFFFFFFFF03000000',X'020202020202FF');
INSERT INTO "profiles" VALUES(2,0,'e1',3,1.0,X'000000000200000004000000',X'02020202020200');
INSERT INTO "profiles" VALUES(2,1,'e2',2,1.0,X'01000000FFFFFFFF01000000',X'02020202020200');
INSERT INTO "profiles" VALUES(2,2,'e3',2,1.0,X'0200000003000000FFFFFFFF',X'00000000000000');
INSERT INTO "profiles" VALUES(2,3,'e4',1,1.0,X'03000000FFFFFFFFFFFFFFFF',X'0000000000FF00');
INSERT INTO "profiles" VALUES(2,4,'e5',2,0.9978,X'0400000005000000FFFFFFFF',X'00000000000000');
INSERT INTO "profiles" VALUES(2,5,'e6',2,1.0,X'0500000004000000FFFFFFFF',X'00000000000001');
INSERT INTO "profiles" VALUES(2,6,'e7',2,1.0,X'FFFFFFFF0000000005000000',X'02020202020201');
INSERT INTO "profiles" VALUES(2,7,'e8',1,1.0,X'FFFFFFFF01000000FFFFFFFF',X'010101010101FF');
INSERT INTO "profiles" VALUES(2,8,'e9',1,1.0,X'FFFFFFFFFFFFFFFF00000000',X'020202020202FF');
INSERT INTO "profiles" VALUES(2,9,'e10-a037f106',1,1.0,X'FFFFFFFFFFFFFFFF02000000',X'0202020202FFFF');
INSERT INTO "profiles" VALUES(2,10,'e10',1,1.0,X'FFFFFFFFFFFFFFFF03000000',X'020202020202FF');
CREATE TABLE records (
	dataset INTEGER NOT NULL, 
	position INTEGER NOT NULL, 
	id TEXT NOT NULL, 
	cells TEXT NOT NULL, 
	CONSTRAINT records_pk PRIMARY KEY (dataset, position)
);
INSERT INTO "records" VALUES(1,0,'c01','["Ana","Ruiz","1984-03-17","12 Almond Street","Tucson","ana.ruiz@example.com","520-555-0141"]');
INSERT INTO "records" VALUES(1,1,'c02','["Tomás","Ruiz","1981-11-02","12 Almond Street","Tucson","truiz81@example.com","520-555-0141"]');
INSERT INTO "records" VALUES(1,2,'c03','["William","Okafor","1969-07-25","804 Harbor Road","Mobile","w.okafor@example.org","251-555-0177"]');
INSERT INTO "records" VALUES(1,3,'c04','["Mei","Lindqvist","1992-01-30","3 Foundry Lane","Duluth",null,"218-555-0109"]');
INSERT INTO "records" VALUES(1,4,'c05','["Katherine","O''Neill","1977-09-14","56 Quarry Avenue","Albany","koneill@example.net","518-555-0163"]');
INSERT INTO "records" VALUES(1,5,'c06','["Jörg","Müller","1958-05-21","210 Linden Drive","Dayton","jmueller@example.com",null]');
INSERT INTO "records" VALUES(2,0,'1001','["NATARAJAN, PRIYA","77 Orchard St, Fresno","12/19/1988","PRIYA.N@EXAMPLE.ORG","(559) 555-0128"]');
INSERT INTO "records" VALUES(2,1,'1002','["SMITH, BOB","640 Canal St, Tampa","08/16/1995","BOBSMITH@EXAMPLE.NET","N/A"]');
INSERT INTO "records" VALUES(2,2,'1003','["RUIZ, ANA","12 Almond St, Tucson","03/17/1984","ANA.RUIZ@EXAMPLE.COM","(520) 555-0141"]');
INSERT INTO "records" VALUES(2,3,'1004','["OKAFOR, BILL","804 Harbour Rd, Mobile","07/25/1969","N/A","(251) 555-0177"]');
INSERT INTO "records" VALUES(2,4,'1005','["MULLER, JORG","210 Linden Dr, Dayton","05/21/1958","JMUELLER@EXAMPLE.COM","(937) 555-0122"]');
INSERT INTO "records" VALUES(2,5,'1006','["ONEILL, KATE","14 Lark St, Troy","09/14/1977","KONEILL@EXAMPLE.NET","(518) 555-0163"]');
INSERT INTO "records" VALUES(3,0,'B-71','["Ferreira","Daniel","27.10.1986","91 Wharf Ln","Salem","dferreira@example.org","annual"]');
INSERT INTO "records" VALUES(3,1,'B-72','["Ruiz","Tomas","02.11.1981","12 Almond Street","Tucson","truiz81@example.com","monthly"]');
INSERT INTO "records" VALUES(3,2,'B-73','["Müller","Jörg","21.05.1958","210 Linden Drive","Dayton",null,"annual"]');
INSERT INTO "records" VALUES(3,3,'B-74','["Vásquez","Lena","24.11.1987","29 Mesa Drive","Provo","lenav@example.com","monthly"]');
INSERT INTO "records" VALUES(3,4,'B-75','["Ruiz","Ana","17.03.1984","12 Almond Street","Tucson","ana.ruiz@example.com","monthly"]');
INSERT INTO "records" VALUES(3,5,'B-76','["Priya","Natarajan","19.12.1988","77 Orchard Street","Fresno","priya.n@example.org","annual"]');
CREATE TABLE shard_data (
	job INTEGER NOT NULL, 
	name TEXT NOT NULL, 
	chunk INTEGER NOT NULL, 
	data BLOB NOT NULL, 
	CONSTRAINT shard_data_pk PRIMARY KEY (job, name, chunk), 
	CONSTRAINT shard_data_job_fk FOREIGN KEY(job) REFERENCES jobs ("key") ON DELETE CASCADE
);
CREATE TABLE shards (
	job INTEGER NOT NULL, 
	batch TEXT NOT NULL, 
	number INTEGER NOT NULL, 
	step TEXT NOT NULL, 
	done BOOLEAN NOT NULL, 
	attempts INTEGER NOT NULL, 
	lease TEXT, 
	lease_until DOUBLE NOT NULL, 
	CONSTRAINT shards_pk PRIMARY KEY (job, batch, number), 
	CONSTRAINT shards_job_fk FOREIGN KEY(job) REFERENCES jobs ("key") ON DELETE CASCADE
);
CREATE TABLE workers (
	id TEXT NOT NULL, 
	alive_until DOUBLE NOT NULL, 
	CONSTRAINT workers_pk PRIMARY KEY (id)
);
CREATE INDEX datasets_by_workspace ON datasets (workspace, "key");
CREATE INDEX idempotency_by_resource ON idempotency (resource);
CREATE INDEX jobs_by_status ON jobs (status, "key");
CREATE INDEX jobs_by_workspace ON jobs (workspace, "key");
CREATE INDEX profiles_by_confidence ON profiles (job, confidence, number);
CREATE INDEX profiles_by_entity ON profiles (job, entity);
CREATE INDEX records_by_id ON records (dataset, id);
CREATE INDEX decisions_by_job ON decisions (job, "key");
CREATE INDEX job_sources_by_dataset ON job_sources (dataset);
CREATE VIEW crosswalk AS
SELECT jobs.id AS job_id, job_sources.name AS source, records.id, profiles.entity,
       profiles.confidence
FROM jobs
JOIN job_sources ON job_sources.job = jobs.key
JOIN members ON members.job = jobs.key AND members.source = job_sources.source
JOIN records ON records.dataset = job_sources.dataset AND records.position = members.position
JOIN profiles ON profiles.job = jobs.key AND profiles.number = members.profile;
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('api_keys',1);
INSERT INTO "sqlite_sequence" VALUES('datasets',3);
INSERT INTO "sqlite_sequence" VALUES('jobs',2);
INSERT INTO "sqlite_sequence" VALUES('decisions',4);
COMMIT;
