SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;
SET default_tablespace = '';
SET default_table_access_method = heap;
CREATE TABLE public.alembic_version (
    version_num character varying(32) NOT NULL
);
CREATE TABLE public.api_keys (
    key integer NOT NULL,
    id text NOT NULL,
    workspace text NOT NULL,
    created_at timestamp with time zone NOT NULL,
    name text NOT NULL,
    digest text NOT NULL,
    revoked_at timestamp with time zone
);
CREATE SEQUENCE public.api_keys_key_seq
    AS integer
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.api_keys_key_seq OWNED BY public.api_keys.key;
CREATE TABLE public.blobs (
    job integer NOT NULL,
    name text NOT NULL,
    chunk integer NOT NULL,
    data bytea NOT NULL
);
ALTER TABLE ONLY public.blobs ALTER COLUMN data SET STORAGE EXTERNAL;
CREATE TABLE public.changes (
    job integer NOT NULL,
    number integer NOT NULL,
    change text NOT NULL,
    entity text NOT NULL,
    related text NOT NULL
);
CREATE TABLE public.job_sources (
    job integer NOT NULL,
    source smallint NOT NULL,
    name text NOT NULL,
    dataset integer NOT NULL
);
CREATE TABLE public.jobs (
    key integer NOT NULL,
    id text NOT NULL,
    workspace text NOT NULL,
    created_at timestamp with time zone NOT NULL,
    status text NOT NULL,
    stage text,
    progress double precision NOT NULL,
    error text,
    options json NOT NULL,
    previous text,
    report json,
    attempts integer NOT NULL,
    lease text,
    lease_until double precision,
    started_at timestamp with time zone,
    finished_at timestamp with time zone
);
CREATE TABLE public.members (
    job integer NOT NULL,
    source smallint NOT NULL,
    "position" integer NOT NULL,
    profile integer NOT NULL
);
CREATE TABLE public.profiles (
    job integer NOT NULL,
    number integer NOT NULL,
    entity text NOT NULL COLLATE pg_catalog."C",
    size smallint NOT NULL,
    confidence double precision NOT NULL,
    positions bytea NOT NULL,
    chosen bytea NOT NULL
);
CREATE TABLE public.records (
    dataset integer NOT NULL,
    "position" integer NOT NULL,
    id text NOT NULL COLLATE pg_catalog."C",
    cells text NOT NULL
);
CREATE VIEW public.crosswalk AS
 SELECT jobs.id AS job_id,
    job_sources.name AS source,
    records.id,
    profiles.entity,
    profiles.confidence
   FROM ((((public.jobs
     JOIN public.job_sources ON ((job_sources.job = jobs.key)))
     JOIN public.members ON (((members.job = jobs.key) AND (members.source = job_sources.source))))
     JOIN public.records ON (((records.dataset = job_sources.dataset) AND (records."position" = members."position"))))
     JOIN public.profiles ON (((profiles.job = jobs.key) AND (profiles.number = members.profile))));
CREATE TABLE public.datasets (
    key integer NOT NULL,
    id text NOT NULL,
    workspace text NOT NULL,
    created_at timestamp with time zone NOT NULL,
    name text NOT NULL,
    named boolean NOT NULL,
    standalone boolean NOT NULL,
    rows integer NOT NULL,
    columns json NOT NULL,
    id_column json,
    read_as json NOT NULL,
    warnings json NOT NULL
);
CREATE SEQUENCE public.datasets_key_seq
    AS integer
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.datasets_key_seq OWNED BY public.datasets.key;
CREATE TABLE public.decisions (
    key integer NOT NULL,
    id text NOT NULL,
    job integer NOT NULL,
    left_source text NOT NULL,
    left_id text NOT NULL,
    right_source text NOT NULL,
    right_id text NOT NULL,
    same boolean NOT NULL,
    inherited boolean NOT NULL
);
CREATE SEQUENCE public.decisions_key_seq
    AS integer
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.decisions_key_seq OWNED BY public.decisions.key;
CREATE TABLE public.idempotency (
    workspace text NOT NULL,
    token text NOT NULL,
    fingerprint text NOT NULL,
    resource text NOT NULL
);
CREATE SEQUENCE public.jobs_key_seq
    AS integer
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.jobs_key_seq OWNED BY public.jobs.key;
CREATE TABLE public.metrics (
    job integer NOT NULL,
    solution text NOT NULL,
    "precision" double precision NOT NULL,
    recall double precision NOT NULL,
    f1 double precision NOT NULL,
    tuple_recall double precision NOT NULL,
    tuple_f1 double precision NOT NULL
);
CREATE UNLOGGED TABLE public.shard_data (
    job integer NOT NULL,
    name text NOT NULL,
    chunk integer NOT NULL,
    data bytea NOT NULL
);
ALTER TABLE ONLY public.shard_data ALTER COLUMN data SET STORAGE EXTERNAL;
CREATE UNLOGGED TABLE public.shards (
    job integer NOT NULL,
    batch text NOT NULL,
    number integer NOT NULL,
    step text NOT NULL,
    done boolean NOT NULL,
    attempts integer NOT NULL,
    lease text,
    lease_until double precision NOT NULL
);
CREATE TABLE public.workers (
    id text NOT NULL,
    alive_until double precision NOT NULL
);
ALTER TABLE ONLY public.api_keys ALTER COLUMN key SET DEFAULT nextval('public.api_keys_key_seq'::regclass);
ALTER TABLE ONLY public.datasets ALTER COLUMN key SET DEFAULT nextval('public.datasets_key_seq'::regclass);
ALTER TABLE ONLY public.decisions ALTER COLUMN key SET DEFAULT nextval('public.decisions_key_seq'::regclass);
ALTER TABLE ONLY public.jobs ALTER COLUMN key SET DEFAULT nextval('public.jobs_key_seq'::regclass);
INSERT INTO public.alembic_version VALUES ('0001');
INSERT INTO public.api_keys VALUES (1, '77312b09311c', 'default', '2026-12-23 18:18:52.579411+00', 'TUPLELINK_API_KEY', 'b8ddbe5286e63777cc5964e3030698a54d6cfc6f8d064d8298f418e3aeec5b7a', NULL);
INSERT INTO public.blobs VALUES (1, 'links', 0, '\x000000000100010000000002000000472ee641472ee6417c44754373468740123ddb425441ee480000000001000200000000040000005809e0415809e041c244014472469e422c3edc42000002490000000001010202000000040000003560ca413560ca417b44784372468c401d3dde420000a8480000000000010002000000010000009e1ce73f9e1ce73f20c57143f6c48140043d532e52413d47000000000000020000000001000000c837653fc837653fbcc4fd43f6c496421c3e5a2e000022470100000001000201000000010000001dfce3411dfce341dc440144b0469e422c3e074300000b490100000000000101000000020000009e1ce73f9e1ce73f20c57143f6c48140043d532e52413d470100000000000201000000040000006bb6783f6bb6783fbcc4fd43f6c496421c3e5a2e00003547010000000002000100000000000000c837653fc837653fbcc4fd43f6c496421c3e5a2e0000224702000000010001020000000300000047beb64147beb6417542db4370466640d63d00008b41204802000000010002020000000700000041f1de4141f1de41d143304473462543d83e32430000f948020000000101020300000007000000f48e2541f48e254120c5dc4370466840d93d00000000224703000000010001030000000e000000ad7cb741ad7cb74193440342ac46d83b4a3e00008d41694804000000010001040000000500000082d2564182d25641fb412a445946a4c3a4c36843ad41c4460400000001000204000000080000008be964408be96440ba44d2c4384657c301c3bb430000c746040000000101020500000008000000a7256841a7256841144220c56e463e414f3e324300000d48050000000100010500000004000000f48ed141f48ed1417b44d8437246eb40ca3dde420000b54805000000010002050000000200000098b7c74198b7c741c044344470461c43f33e00000000eb480500000001010204000000020000002cd1ab412cd1ab417944e2436e46fb40ec3d0000000033480600000001000106000000000000004782ec414782ec417c44d4437346ef40bf3d06438741f548060000000100020600000005000000aeeed941aeeed941db4325437246ed42da3e074300000e49060000000101020000000005000000b32ed141b32ed1417b44d8437246f440c93d09430000c24807000000010001070000000a00000022a6e84122a6e841624475437346e640bf3d06438741de480700000001000207000000060000002108c2412108c241a644044470461c43f33e00000000b548070000000101020a00000006000000622ba741622ba7415f4482436e46fb40ec3d000000000d48070000000002000600000008000000af6fb7c0af6fb7c09544324497c560c311c300000000384408000000010001080000000100000018d6c44118d6c441c6417743af462d412b3e544300007448080000000000020800000006000000af6fb7c0af6fb7c09544324497c560c311c30000000038440900000001000109000000060000005719e0415719e0417c4491417246d540c23ddc428741d14809000000010002090000000c0000002595e7412595e741c2444c4473465743d93edc420000114909000000010102060000000c00000018f7c34118f7c3417b4494417146db40cf3ddf42000092480a0000000100010a0000000900000000dac04100dac0417542da437146cc41d23d00008a4168480a0000000100020a0000000d0000003e67bd413e67bd41c143344470463743f23e00000000af480a000000010102090000000d000000032582410325824120c5d4437346c341be3d3143000060480b0000000100020b0000000000000080bad64180bad641db444d44af46763d433f34430000de480c0000000100010c0000000800000052d6ca4152d6ca417b44db437046d240d53d00008a41a6480c0000000100020c0000000a0000005070e6415070e641c24431447346f842d93e5343000006490c000000010102080000000a0000000f81ab410f81ab417944e2436e46dd40ed3d0000000035480d0000000100010d0000000c00000033f8864133f88641ddbb0b44ac463b41493e0000000035480e0000000100010e0000000b0000004898ae414898ae419744044400001c41193e2f433b4064480f0000000100020f0000000900000008e9c94108e9c941da445044ad4680425a3f00000000f04811000000010001110000000f000000c886943fc886943f6dbc61446e469fc39fc300000000fd441200000001010207000000030000005a69d5415a69d54195440744af4625412c3e09430000b448');
INSERT INTO public.blobs VALUES (1, 'profile', 0, '\x000000000100000002000000030000000400000005000000060000000700000008000000090000000a0000000b0000000c0000000d0000000e0000000f000000100000001100000006000000080000000000000002000000050000000400000009000000120000000c0000000a000000070000000e0000000d0000001300000003000000110000000b00000001000000050000001200000000000000060000000700000002000000040000000f0000000c00000014000000090000000a000000');
INSERT INTO public.blobs VALUES (1, 'greedy', 0, '\x000000000100000002000000030000000400000005000000060000000700000008000000090000000a0000000b0000000c0000000d0000000e0000000f000000100000001100000006000000080000000000000002000000050000000400000009000000190000000c0000000a000000070000000e0000000d0000001f00000003000000110000000b00000001000000050000001900000000000000060000000700000002000000040000000f0000000c0000002d000000090000000a000000');
INSERT INTO public.blobs VALUES (2, 'links', 0, '\x0000000001000200000000040000005809e0415809e041c244014472469e422c3edc4200000249000000000000010000000002000000472ee641472ee6417c44754373468740123ddb425441ee480000000000020004000000010000006bb6783f6bb6783fbcc4fd43f6c496421c3e5a2e00003547000000000000020000000001000000c837653fc837653fbcc4fd43f6c496421c3e5a2e000022470100000001000101000000020000009e1ce73f9e1ce73f20c57143f6c48140043d532e52413d470100000001000201000000010000001dfce3411dfce341dc440144b0469e422c3e074300000b4901000000010102020000000100000060241dc060241dc020c57243f6c48240083d712e0000e645010000000001000200000000000000472ee641472ee6417c44754373468740123ddb425441ee480100000000010202000000040000003560ca413560ca417b44784372468c401d3dde420000a84802000000010001020000000300000047beb64147beb6417542db4370466640d63d00008b41204802000000010002020000000700000041f1de4141f1de41d143304473462543d83e32430000f948020000000101020300000007000000f48e2541f48e254120c5dc4370466840d93d00000000224703000000010001030000000e000000ad7cb741ad7cb74193440342ac46d83b4a3e00008d41694804000000010001040000000500000082d2564182d25641fb412a445946a4c3a4c36843ad41c4460400000001000204000000080000008be964408be96440ba44d2c4384657c301c3bb430000c746040000000101020500000008000000a7256841a7256841144220c56e463e414f3e324300000d48050000000100010500000004000000f48ed141f48ed1417b44d8437246eb40ca3dde420000b54805000000010002050000000200000098b7c74198b7c741c044344470461c43f33e00000000eb480500000001010204000000020000002cd1ab412cd1ab417944e2436e46fb40ec3d0000000033480600000001000106000000000000004782ec414782ec417c44d4437346ef40bf3d06438741f548060000000100020600000005000000aeeed941aeeed941db4325437246ed42da3e074300000e49060000000101020000000005000000b32ed141b32ed1417b44d8437246f440c93d09430000c24807000000010001070000000a00000022a6e84122a6e841624475437346e640bf3d06438741de480700000001000207000000060000002108c2412108c241a644044470461c43f33e00000000b548070000000101020a00000006000000622ba741622ba7415f4482436e46fb40ec3d000000000d48070000000002000600000008000000af6fb7c0af6fb7c09544324497c560c311c300000000384408000000010001080000000100000018d6c44118d6c441c6417743af462d412b3e544300007448080000000000020800000006000000af6fb7c0af6fb7c09544324497c560c311c30000000038440900000001000109000000060000005719e0415719e0417c4491417246d540c23ddc428741d14809000000010002090000000c0000002595e7412595e741c2444c4473465743d93edc420000114909000000010102060000000c00000018f7c34118f7c3417b4494417146db40cf3ddf42000092480a0000000100010a0000000900000000dac04100dac0417542da437146cc41d23d00008a4168480a0000000100020a0000000d0000003e67bd413e67bd41c143344470463743f23e00000000af480a000000010102090000000d000000032582410325824120c5d4437346c341be3d3143000060480b0000000100020b0000000000000080bad64180bad641db444d44af46763d433f34430000de480c0000000100010c0000000800000052d6ca4152d6ca417b44db437046d240d53d00008a41a6480c0000000100020c0000000a0000005070e6415070e641c24431447346f842d93e5343000006490c000000010102080000000a0000000f81ab410f81ab417944e2436e46dd40ed3d0000000035480d0000000100010d0000000c00000033f8864133f88641ddbb0b44ac463b41493e0000000035480e0000000100010e0000000b0000004898ae414898ae419744044400001c41193e2f433b4064480f0000000100020f0000000900000008e9c94108e9c941da445044ad4680425a3f00000000f04811000000010001110000000f000000c886943fc886943f6dbc61446e469fc39fc300000000fd441200000001010207000000030000005a69d5415a69d54195440744af4625412c3e09430000b448');
INSERT INTO public.blobs VALUES (2, 'profile', 0, '\x000000000100000002000000030000000400000005000000060000000700000008000000090000000a0000000b0000000c0000000d0000000e0000000f000000100000001100000006000000080000000100000002000000050000000400000009000000120000000c0000000a000000070000000e0000000d0000001300000003000000110000000b00000001000000050000001200000000000000060000000700000002000000040000000f0000000c00000014000000090000000a000000');
INSERT INTO public.blobs VALUES (2, 'greedy', 0, '\x000000000100000002000000030000000400000005000000060000000700000008000000090000000a0000000b0000000c0000000d0000000e0000000f000000100000001100000006000000080000000100000002000000050000000400000009000000190000000c0000000a000000070000000e0000000d0000001f00000003000000110000000b00000001000000050000001900000000000000060000000700000002000000040000000f0000000c0000002d000000090000000a000000');
INSERT INTO public.changes VALUES (2, 0, 'merged', 'e2', '["e1","e2"]');
INSERT INTO public.changes VALUES (2, 1, 'split', 'e1', '["e1","e2"]');
INSERT INTO public.datasets VALUES (1, 'e270b5c9ba3e4d35b92a86af27aa10ff', 'default', '2026-12-23 18:18:53.170111+00', 'crm', false, false, 18, '["id", "first_name", "surname", "birth_date", "street", "city", "email", "phone"]', '"id"', '{"format": "csv", "encoding": "utf-8", "delimiter": ",", "quote": "\"", "header_row": 1}', '[]');
INSERT INTO public.datasets VALUES (2, '9c918803b57f4c2b88ee5f8aebd18ded', 'default', '2026-12-23 18:18:53.184312+00', 'shop', false, false, 16, '["id", "Customer", "Address", "DOB", "E-Mail", "Tel"]', '"id"', '{"format": "csv", "encoding": "utf-8", "delimiter": ",", "quote": "\"", "header_row": 1}', '[]');
INSERT INTO public.datasets VALUES (3, '10d18ca4a1064ff4ab5b278a18ac96ef', 'default', '2026-12-23 18:18:53.190375+00', 'billing', false, false, 14, '["id", "Nachname", "Vorname", "Geboren", "Strasse", "Ort", "Kontakt", "Tarif"]', '"id"', '{"format": "csv", "encoding": "utf-8", "delimiter": ",", "quote": "\"", "header_row": 1}', '[]');
INSERT INTO public.decisions VALUES (1, 'b313a79d91334833b020eda3d71b7adf', 1, 'crm', 'c01', 'shop', '1003', false, false);
INSERT INTO public.decisions VALUES (2, '2de52353b5db4e7f89deef69be433ef1', 2, 'crm', 'c01', 'shop', '1003', false, true);
INSERT INTO public.decisions VALUES (3, '9cf7c97840da4815b54197fa8f51c9f0', 2, 'crm', 'c18', 'shop', '1016', true, false);
INSERT INTO public.job_sources VALUES (1, 0, 'crm', 1);
INSERT INTO public.job_sources VALUES (1, 1, 'shop', 2);
INSERT INTO public.job_sources VALUES (1, 2, 'billing', 3);
INSERT INTO public.job_sources VALUES (2, 0, 'crm', 1);
INSERT INTO public.job_sources VALUES (2, 1, 'shop', 2);
INSERT INTO public.job_sources VALUES (2, 2, 'billing', 3);
INSERT INTO public.jobs VALUES (1, '7f2e88a8f52947759a151e8b186ca44e', 'default', '2026-12-23 18:18:53.200226+00', 'succeeded', NULL, 1, NULL, '{"prefer": ["billing"]}', NULL, '{"summary": {"records": 48, "profiles": 21, "profiles_by_size": {"1": 3, "2": 9, "3": 9}, "sources": [{"name": "crm", "records": 18, "linked": 17, "shared": {"crm": 18, "shop": 14, "billing": 12}}, {"name": "shop", "records": 16, "linked": 15, "shared": {"crm": 14, "shop": 16, "billing": 10}}, {"name": "billing", "records": 14, "linked": 13, "shared": {"crm": 12, "shop": 10, "billing": 14}}], "confidence_deciles": [0, 0, 0, 0, 0, 0, 0, 1, 0, 17], "estimated_precision": 0.9933721664983484, "seconds": {"read": 0.035, "align": 0.541, "candidates": 0.178, "score": 0.191, "assign": 0.004, "profiles": 0.006}}, "fields": [{"name": "first_name", "columns": {"crm": ["first_name"], "shop": ["Customer"], "billing": ["Vorname"]}, "type": "name", "weight": 7.78}, {"name": "surname", "columns": {"crm": ["surname"], "shop": ["Customer"], "billing": ["Nachname"]}, "type": "name", "weight": 7.8}, {"name": "birth_date", "columns": {"crm": ["birth_date"], "shop": ["DOB"], "billing": ["Geboren"]}, "type": "date", "weight": 10.57}, {"name": "street", "columns": {"crm": ["street"], "shop": ["Address"], "billing": ["Strasse"]}, "type": "text", "weight": 5.45}, {"name": "city", "columns": {"crm": ["city"], "shop": ["Address"], "billing": ["Ort"]}, "type": "text", "weight": 4.43}, {"name": "email", "columns": {"crm": ["email"], "shop": ["E-Mail"], "billing": ["Kontakt"]}, "type": "email", "weight": 2.36}, {"name": "phone", "columns": {"crm": ["phone"], "shop": ["Tel"]}, "type": "phone", "weight": 0.87}], "solver": {"method": "greedy-vlsn", "greedy_objective": -820.2193953990936, "objective": -820.2193953990936, "bound": -820.2193953990936, "gap": 0.0, "optimal_share": 1.0, "timed_out": false}, "metrics": null, "changes": null, "warnings": []}', 1, NULL, NULL, '2026-12-23 18:18:54.06843+00', '2026-12-23 18:18:55.115156+00');
INSERT INTO public.jobs VALUES (2, 'be597eb122584d5b9d0b75d490c18232', 'default', '2026-12-23 18:18:55.370116+00', 'succeeded', NULL, 1, NULL, '{"prefer": ["billing"]}', '7f2e88a8f52947759a151e8b186ca44e', '{"summary": {"records": 48, "profiles": 21, "profiles_by_size": {"1": 3, "2": 9, "3": 9}, "sources": [{"name": "crm", "records": 18, "linked": 17, "shared": {"crm": 18, "shop": 14, "billing": 12}}, {"name": "shop", "records": 16, "linked": 15, "shared": {"crm": 14, "shop": 16, "billing": 10}}, {"name": "billing", "records": 14, "linked": 13, "shared": {"crm": 12, "shop": 10, "billing": 14}}], "confidence_deciles": [2, 0, 0, 0, 0, 0, 0, 1, 0, 15], "estimated_precision": 0.9378166128189994, "seconds": {"read": 0.035, "align": 0.252, "candidates": 0.15, "score": 0.17, "assign": 0.007, "profiles": 0.02}}, "fields": [{"name": "first_name", "columns": {"crm": ["first_name"], "shop": ["Customer"], "billing": ["Vorname"]}, "type": "name", "weight": 7.54}, {"name": "surname", "columns": {"crm": ["surname"], "shop": ["Customer"], "billing": ["Nachname"]}, "type": "name", "weight": 7.82}, {"name": "birth_date", "columns": {"crm": ["birth_date"], "shop": ["DOB"], "billing": ["Geboren"]}, "type": "date", "weight": 10.36}, {"name": "street", "columns": {"crm": ["street"], "shop": ["Address"], "billing": ["Strasse"]}, "type": "text", "weight": 5.51}, {"name": "city", "columns": {"crm": ["city"], "shop": ["Address"], "billing": ["Ort"]}, "type": "text", "weight": 4.47}, {"name": "email", "columns": {"crm": ["email"], "shop": ["E-Mail"], "billing": ["Kontakt"]}, "type": "email", "weight": 2.26}, {"name": "phone", "columns": {"crm": ["phone"], "shop": ["Tel"]}, "type": "phone", "weight": 0.85}], "solver": {"method": "greedy-vlsn", "greedy_objective": -766.7154614925385, "objective": -766.7154614925385, "bound": -766.7154614925385, "gap": 0.0, "optimal_share": 1.0, "timed_out": false}, "metrics": {"precision": 0.9444444444444444, "recall": 0.9444444444444444, "f1": 0.9444444444444444, "tuple_recall": 0.8888888888888888, "tuple_f1": 0.8888888888888888, "greedy": {"precision": 0.9444444444444444, "recall": 0.9444444444444444, "f1": 0.9444444444444444, "tuple_recall": 0.8888888888888888, "tuple_f1": 0.8888888888888888}}, "changes": {"new": 0, "merged": 1, "split": 1, "gone": 0}, "warnings": []}', 1, NULL, NULL, '2026-12-23 18:18:55.397247+00', '2026-12-23 18:18:56.064023+00');
INSERT INTO public.members VALUES (1, 0, 0, 0);
INSERT INTO public.members VALUES (1, 0, 1, 1);
INSERT INTO public.members VALUES (1, 0, 2, 2);
INSERT INTO public.members VALUES (1, 0, 3, 3);
INSERT INTO public.members VALUES (1, 0, 4, 4);
INSERT INTO public.members VALUES (1, 0, 5, 5);
INSERT INTO public.members VALUES (1, 0, 6, 6);
INSERT INTO public.members VALUES (1, 0, 7, 7);
INSERT INTO public.members VALUES (1, 0, 8, 8);
INSERT INTO public.members VALUES (1, 0, 9, 9);
INSERT INTO public.members VALUES (1, 0, 10, 10);
INSERT INTO public.members VALUES (1, 0, 11, 11);
INSERT INTO public.members VALUES (1, 0, 12, 12);
INSERT INTO public.members VALUES (1, 0, 13, 13);
INSERT INTO public.members VALUES (1, 0, 14, 14);
INSERT INTO public.members VALUES (1, 0, 15, 15);
INSERT INTO public.members VALUES (1, 0, 16, 16);
INSERT INTO public.members VALUES (1, 0, 17, 17);
INSERT INTO public.members VALUES (1, 1, 0, 6);
INSERT INTO public.members VALUES (1, 1, 1, 8);
INSERT INTO public.members VALUES (1, 1, 2, 0);
INSERT INTO public.members VALUES (1, 1, 3, 2);
INSERT INTO public.members VALUES (1, 1, 4, 5);
INSERT INTO public.members VALUES (1, 1, 5, 4);
INSERT INTO public.members VALUES (1, 1, 6, 9);
INSERT INTO public.members VALUES (1, 1, 7, 18);
INSERT INTO public.members VALUES (1, 1, 8, 12);
INSERT INTO public.members VALUES (1, 1, 9, 10);
INSERT INTO public.members VALUES (1, 1, 10, 7);
INSERT INTO public.members VALUES (1, 1, 11, 14);
INSERT INTO public.members VALUES (1, 1, 12, 13);
INSERT INTO public.members VALUES (1, 1, 13, 19);
INSERT INTO public.members VALUES (1, 1, 14, 3);
INSERT INTO public.members VALUES (1, 1, 15, 17);
INSERT INTO public.members VALUES (1, 2, 0, 11);
INSERT INTO public.members VALUES (1, 2, 1, 1);
INSERT INTO public.members VALUES (1, 2, 2, 5);
INSERT INTO public.members VALUES (1, 2, 3, 18);
INSERT INTO public.members VALUES (1, 2, 4, 0);
INSERT INTO public.members VALUES (1, 2, 5, 6);
INSERT INTO public.members VALUES (1, 2, 6, 7);
INSERT INTO public.members VALUES (1, 2, 7, 2);
INSERT INTO public.members VALUES (1, 2, 8, 4);
INSERT INTO public.members VALUES (1, 2, 9, 15);
INSERT INTO public.members VALUES (1, 2, 10, 12);
INSERT INTO public.members VALUES (1, 2, 11, 20);
INSERT INTO public.members VALUES (1, 2, 12, 9);
INSERT INTO public.members VALUES (1, 2, 13, 10);
INSERT INTO public.members VALUES (2, 0, 0, 0);
INSERT INTO public.members VALUES (2, 0, 1, 1);
INSERT INTO public.members VALUES (2, 0, 2, 2);
INSERT INTO public.members VALUES (2, 0, 3, 3);
INSERT INTO public.members VALUES (2, 0, 4, 4);
INSERT INTO public.members VALUES (2, 0, 5, 5);
INSERT INTO public.members VALUES (2, 0, 6, 6);
INSERT INTO public.members VALUES (2, 0, 7, 7);
INSERT INTO public.members VALUES (2, 0, 8, 8);
INSERT INTO public.members VALUES (2, 0, 9, 9);
INSERT INTO public.members VALUES (2, 0, 10, 10);
INSERT INTO public.members VALUES (2, 0, 11, 11);
INSERT INTO public.members VALUES (2, 0, 12, 12);
INSERT INTO public.members VALUES (2, 0, 13, 13);
INSERT INTO public.members VALUES (2, 0, 14, 14);
INSERT INTO public.members VALUES (2, 0, 15, 15);
INSERT INTO public.members VALUES (2, 0, 16, 16);
INSERT INTO public.members VALUES (2, 0, 17, 17);
INSERT INTO public.members VALUES (2, 1, 0, 6);
INSERT INTO public.members VALUES (2, 1, 1, 8);
INSERT INTO public.members VALUES (2, 1, 2, 1);
INSERT INTO public.members VALUES (2, 1, 3, 2);
INSERT INTO public.members VALUES (2, 1, 4, 5);
INSERT INTO public.members VALUES (2, 1, 5, 4);
INSERT INTO public.members VALUES (2, 1, 6, 9);
INSERT INTO public.members VALUES (2, 1, 7, 18);
INSERT INTO public.members VALUES (2, 1, 8, 12);
INSERT INTO public.members VALUES (2, 1, 9, 10);
INSERT INTO public.members VALUES (2, 1, 10, 7);
INSERT INTO public.members VALUES (2, 1, 11, 14);
INSERT INTO public.members VALUES (2, 1, 12, 13);
INSERT INTO public.members VALUES (2, 1, 13, 19);
INSERT INTO public.members VALUES (2, 1, 14, 3);
INSERT INTO public.members VALUES (2, 1, 15, 17);
INSERT INTO public.members VALUES (2, 2, 0, 11);
INSERT INTO public.members VALUES (2, 2, 1, 1);
INSERT INTO public.members VALUES (2, 2, 2, 5);
INSERT INTO public.members VALUES (2, 2, 3, 18);
INSERT INTO public.members VALUES (2, 2, 4, 0);
INSERT INTO public.members VALUES (2, 2, 5, 6);
INSERT INTO public.members VALUES (2, 2, 6, 7);
INSERT INTO public.members VALUES (2, 2, 7, 2);
INSERT INTO public.members VALUES (2, 2, 8, 4);
INSERT INTO public.members VALUES (2, 2, 9, 15);
INSERT INTO public.members VALUES (2, 2, 10, 12);
INSERT INTO public.members VALUES (2, 2, 11, 20);
INSERT INTO public.members VALUES (2, 2, 12, 9);
INSERT INTO public.members VALUES (2, 2, 13, 10);
INSERT INTO public.metrics VALUES (2, 'final', 0.9444444444444444, 0.9444444444444444, 0.9444444444444444, 0.8888888888888888, 0.8888888888888888);
INSERT INTO public.metrics VALUES (2, 'greedy', 0.9444444444444444, 0.9444444444444444, 0.9444444444444444, 0.8888888888888888, 0.8888888888888888);
INSERT INTO public.profiles VALUES (1, 0, 'e1', 3, 1, '\x000000000200000004000000', '\x02020202020200');
INSERT INTO public.profiles VALUES (1, 1, 'e2', 2, 1, '\x01000000ffffffff01000000', '\x02020202020200');
INSERT INTO public.profiles VALUES (1, 2, 'e3', 3, 1, '\x020000000300000007000000', '\x02020202020200');
INSERT INTO public.profiles VALUES (1, 3, 'e4', 2, 1, '\x030000000e000000ffffffff', '\x00000000000100');
INSERT INTO public.profiles VALUES (1, 4, 'e5', 3, 1, '\x040000000500000008000000', '\x02020202020200');
INSERT INTO public.profiles VALUES (1, 5, 'e6', 3, 1, '\x050000000400000002000000', '\x02020202020001');
INSERT INTO public.profiles VALUES (1, 6, 'e7', 3, 1, '\x060000000000000005000000', '\x02020202020200');
INSERT INTO public.profiles VALUES (1, 7, 'e8', 3, 1, '\x070000000a00000006000000', '\x02020202020000');
INSERT INTO public.profiles VALUES (1, 8, 'e9', 2, 1, '\x0800000001000000ffffffff', '\x00000000000000');
INSERT INTO public.profiles VALUES (1, 9, 'e10', 3, 1, '\x09000000060000000c000000', '\x02020202020200');
INSERT INTO public.profiles VALUES (1, 10, 'e11', 3, 1, '\x0a000000090000000d000000', '\x02020202020200');
INSERT INTO public.profiles VALUES (1, 11, 'e12', 2, 1, '\x0b000000ffffffff00000000', '\x02020202020200');
INSERT INTO public.profiles VALUES (1, 12, 'e13', 3, 1, '\x0c000000080000000a000000', '\x02020202020200');
INSERT INTO public.profiles VALUES (1, 13, 'e14', 2, 1, '\x0d0000000c000000ffffffff', '\x00000000000000');
INSERT INTO public.profiles VALUES (1, 14, 'e15', 2, 1, '\x0e0000000b000000ffffffff', '\x00000000000000');
INSERT INTO public.profiles VALUES (1, 15, 'e16', 2, 1, '\x0f000000ffffffff09000000', '\x0202020202ff00');
INSERT INTO public.profiles VALUES (1, 16, 'e17', 1, 1, '\x10000000ffffffffffffffff', '\x00000000000000');
INSERT INTO public.profiles VALUES (1, 17, 'e18', 2, 0.7614, '\x110000000f000000ffffffff', '\x00000000000000');
INSERT INTO public.profiles VALUES (1, 18, 'e19', 2, 1, '\xffffffff0700000003000000', '\x02020202020201');
INSERT INTO public.profiles VALUES (1, 19, 'e20', 1, 1, '\xffffffff0d000000ffffffff', '\x01010101010101');
INSERT INTO public.profiles VALUES (1, 20, 'e21', 1, 1, '\xffffffffffffffff0b000000', '\x020202020202ff');
INSERT INTO public.profiles VALUES (2, 0, 'e1', 2, 0, '\x00000000ffffffff04000000', '\x02020202020200');
INSERT INTO public.profiles VALUES (2, 1, 'e2', 3, 0, '\x010000000200000001000000', '\x02020202020200');
INSERT INTO public.profiles VALUES (2, 2, 'e3', 3, 1, '\x020000000300000007000000', '\x02020202020200');
INSERT INTO public.profiles VALUES (2, 3, 'e4', 2, 1, '\x030000000e000000ffffffff', '\x00000000000100');
INSERT INTO public.profiles VALUES (2, 4, 'e5', 3, 1, '\x040000000500000008000000', '\x02020202020200');
INSERT INTO public.profiles VALUES (2, 5, 'e6', 3, 1, '\x050000000400000002000000', '\x02020202020001');
INSERT INTO public.profiles VALUES (2, 6, 'e7', 3, 1, '\x060000000000000005000000', '\x02020202020200');
INSERT INTO public.profiles VALUES (2, 7, 'e8', 3, 1, '\x070000000a00000006000000', '\x02020202020000');
INSERT INTO public.profiles VALUES (2, 8, 'e9', 2, 1, '\x0800000001000000ffffffff', '\x00000000000000');
INSERT INTO public.profiles VALUES (2, 9, 'e10', 3, 1, '\x09000000060000000c000000', '\x02020202020200');
INSERT INTO public.profiles VALUES (2, 10, 'e11', 3, 1, '\x0a000000090000000d000000', '\x02020202020200');
INSERT INTO public.profiles VALUES (2, 11, 'e12', 2, 1, '\x0b000000ffffffff00000000', '\x02020202020200');
INSERT INTO public.profiles VALUES (2, 12, 'e13', 3, 1, '\x0c000000080000000a000000', '\x02020202020200');
INSERT INTO public.profiles VALUES (2, 13, 'e14', 2, 1, '\x0d0000000c000000ffffffff', '\x00000000000000');
INSERT INTO public.profiles VALUES (2, 14, 'e15', 2, 1, '\x0e0000000b000000ffffffff', '\x00000000000000');
INSERT INTO public.profiles VALUES (2, 15, 'e16', 2, 1, '\x0f000000ffffffff09000000', '\x0202020202ff00');
INSERT INTO public.profiles VALUES (2, 16, 'e17', 1, 1, '\x10000000ffffffffffffffff', '\x00000000000000');
INSERT INTO public.profiles VALUES (2, 17, 'e18', 2, 0.7614, '\x110000000f000000ffffffff', '\x00000000000000');
INSERT INTO public.profiles VALUES (2, 18, 'e19', 2, 1, '\xffffffff0700000003000000', '\x02020202020201');
INSERT INTO public.profiles VALUES (2, 19, 'e20', 1, 1, '\xffffffff0d000000ffffffff', '\x01010101010101');
INSERT INTO public.profiles VALUES (2, 20, 'e21', 1, 1, '\xffffffffffffffff0b000000', '\x020202020202ff');
INSERT INTO public.records VALUES (1, 0, 'c01', '["Ana","Ruiz","1984-03-17","12 Almond Street","Tucson","ana.ruiz@example.com","520-555-0141"]');
INSERT INTO public.records VALUES (1, 1, 'c02', '["Tomás","Ruiz","1981-11-02","12 Almond Street","Tucson","truiz81@example.com","520-555-0141"]');
INSERT INTO public.records VALUES (1, 2, 'c03', '["William","Okafor","1969-07-25","804 Harbor Road","Mobile","w.okafor@example.org","251-555-0177"]');
INSERT INTO public.records VALUES (1, 3, 'c04', '["Mei","Lindqvist","1992-01-30","3 Foundry Lane","Duluth",null,"218-555-0109"]');
INSERT INTO public.records VALUES (1, 4, 'c05', '["Katherine","O''Neill","1977-09-14","56 Quarry Avenue","Albany","koneill@example.net","518-555-0163"]');
INSERT INTO public.records VALUES (1, 5, 'c06', '["Jörg","Müller","1958-05-21","210 Linden Drive","Dayton","jmueller@example.com",null]');
INSERT INTO public.records VALUES (1, 6, 'c07', '["Priya","Natarajan","1988-12-19","77 Orchard Street","Fresno","priya.n@example.org","559-555-0128"]');
INSERT INTO public.records VALUES (1, 7, 'c08', '["Robert","Smith","1973-04-28","19 Mill Road","Boise","rsmith73@example.com","208-555-0195"]');
INSERT INTO public.records VALUES (1, 8, 'c09', '["Robert","Smith","1995-08-16","640 Canal Street","Tampa","bobsmith@example.net","813-555-0112"]');
INSERT INTO public.records VALUES (1, 9, 'c10', '["Fatima","Haddad","1990-06-23","5 Juniper Court","Toledo","fhaddad@example.com","419-555-0150"]');
INSERT INTO public.records VALUES (1, 10, 'c11', '["Elizabeth","Kowalski","1964-02-13","388 Prospect Avenue","Erie",null,"814-555-0136"]');
INSERT INTO public.records VALUES (1, 11, 'c12', '["Daniel","Ferreira","1986-10-27","91 Wharf Lane","Salem","dferreira@example.org","978-555-0184"]');
INSERT INTO public.records VALUES (1, 12, 'c13', '["Yuki","Tanabe","1999-03-15","1420 Cedar Drive","Tacoma","yuki.tanabe@example.net","253-555-0171"]');
INSERT INTO public.records VALUES (1, 13, 'c14', '["Samuel","Adeyemi","1975-12-30","62 Beacon Street","Durham","sadeyemi@example.com","919-555-0103"]');
INSERT INTO public.records VALUES (1, 14, 'c15', '["Chloé","Beaumont","1993-07-18","8 Vineyard Road","Napa","chloe.b@example.org","707-555-0147"]');
INSERT INTO public.records VALUES (1, 15, 'c16', '["Gustav","Halvorsen","1952-09-22","305 Fjord Avenue","Fargo",null,"701-555-0119"]');
INSERT INTO public.records VALUES (1, 16, 'c17', '["Irene","Papadakis","1980-01-26","47 Olive Street","Lowell","irenep@example.com","978-555-0158"]');
INSERT INTO public.records VALUES (1, 17, 'c18', '["Marcus","Whitfield","1971-05-19","733 Summit Drive","Reno","mwhitfield@example.net","775-555-0166"]');
INSERT INTO public.records VALUES (2, 0, '1001', '["NATARAJAN, PRIYA","77 Orchard St, Fresno","12/19/1988","PRIYA.N@EXAMPLE.ORG","(559) 555-0128"]');
INSERT INTO public.records VALUES (2, 1, '1002', '["SMITH, BOB","640 Canal St, Tampa","08/16/1995","BOBSMITH@EXAMPLE.NET","N/A"]');
INSERT INTO public.records VALUES (2, 2, '1003', '["RUIZ, ANA","12 Almond St, Tucson","03/17/1984","ANA.RUIZ@EXAMPLE.COM","(520) 555-0141"]');
INSERT INTO public.records VALUES (2, 3, '1004', '["OKAFOR, BILL","804 Harbour Rd, Mobile","07/25/1969","N/A","(251) 555-0177"]');
INSERT INTO public.records VALUES (2, 4, '1005', '["MULLER, JORG","210 Linden Dr, Dayton","05/21/1958","JMUELLER@EXAMPLE.COM","(937) 555-0122"]');
INSERT INTO public.records VALUES (2, 5, '1006', '["ONEILL, KATE","14 Lark St, Troy","09/14/1977","KONEILL@EXAMPLE.NET","(518) 555-0163"]');
INSERT INTO public.records VALUES (2, 6, '1007', '["HADAD, FATIMA","5 Juniper Ct, Toledo","06/23/1990","FHADDAD@EXAMPLE.COM","(419) 555-0150"]');
INSERT INTO public.records VALUES (2, 7, '1008', '["VASQUEZ, LENA","29 Mesa Dr, Provo","11/24/1987","LENAV@EXAMPLE.COM","(801) 555-0189"]');
INSERT INTO public.records VALUES (2, 8, '1009', '["TANABE, YUKI","1420 Cedar Dr, Tacoma","03/15/1999","N/A","(253) 555-0171"]');
INSERT INTO public.records VALUES (2, 9, '1010', '["KOWALSKI, LIZ","388 Prospect Ave, Erie","02/13/1964","LIZK@EXAMPLE.ORG","(814) 555-0136"]');
INSERT INTO public.records VALUES (2, 10, '1011', '["SMITH, ROBERT","19 Mill Rd, Boise","04/28/1973","RSMITH73@EXAMPLE.COM","(208) 555-0195"]');
INSERT INTO public.records VALUES (2, 11, '1012', '["BEAUMONT, CHLOE","8 Vineyard Rd, Napa",null,"CHLOE.B@EXAMPLE.ORG","(707) 555-0174"]');
INSERT INTO public.records VALUES (2, 12, '1013', '["ADEYEMI, S","62 Beacon St, Durham","12/30/1975","N/A","N/A"]');
INSERT INTO public.records VALUES (2, 13, '1014', '["BRANDT, OSKAR","501 Depot St, Ames","10/20/1966","OBRANDT@EXAMPLE.NET","(515) 555-0131"]');
INSERT INTO public.records VALUES (2, 14, '1015', '["LINDQUIST, MEI","3 Foundry Ln, Duluth","01/30/1992","MEI.L@EXAMPLE.COM","(218) 555-0109"]');
INSERT INTO public.records VALUES (2, 15, '1016', '["WHITFIELD, M","90 Basin Rd, Sparks","05/19/1971","N/A","N/A"]');
INSERT INTO public.records VALUES (3, 0, 'B-71', '["Ferreira","Daniel","27.10.1986","91 Wharf Ln","Salem","dferreira@example.org","annual"]');
INSERT INTO public.records VALUES (3, 1, 'B-72', '["Ruiz","Tomas","02.11.1981","12 Almond Street","Tucson","truiz81@example.com","monthly"]');
INSERT INTO public.records VALUES (3, 2, 'B-73', '["Müller","Jörg","21.05.1958","210 Linden Drive","Dayton",null,"annual"]');
INSERT INTO public.records VALUES (3, 3, 'B-74', '["Vásquez","Lena","24.11.1987","29 Mesa Drive","Provo","lenav@example.com","monthly"]');
INSERT INTO public.records VALUES (3, 4, 'B-75', '["Ruiz","Ana","17.03.1984","12 Almond Street","Tucson","ana.ruiz@example.com","monthly"]');
INSERT INTO public.records VALUES (3, 5, 'B-76', '["Priya","Natarajan","19.12.1988","77 Orchard Street","Fresno","priya.n@example.org","annual"]');
INSERT INTO public.records VALUES (3, 6, 'B-77', '["Smith","Robert","28.04.1973","19 Mill Road","Boise",null,"monthly"]');
INSERT INTO public.records VALUES (3, 7, 'B-78', '["Okafor","Wiliam","25.07.1969","804 Harbor Road","Mobile","w.okafor@example.org","annual"]');
INSERT INTO public.records VALUES (3, 8, 'B-79', '["Marsh","Katherine","14.09.1977","14 Lark Street","Troy","koneill@example.net","monthly"]');
INSERT INTO public.records VALUES (3, 9, 'B-80', '["Halvorsen","Gustav","22.09.1952","305 Fjord Ave","Fargo",null,"annual"]');
INSERT INTO public.records VALUES (3, 10, 'B-81', '["Tanabe","Yuki","15.03.1999","1420 Cedar Drive","Tacoma","yuki.tanabe@example.net","monthly"]');
INSERT INTO public.records VALUES (3, 11, 'B-82', '["Nwosu","Grace","13.08.1983","160 Magnolia Road","Macon","gnwosu@example.org","annual"]');
INSERT INTO public.records VALUES (3, 12, 'B-83', '["Haddad","Fatima","23.06.1990","5 Juniper Court","Toledo","fhaddad@example.com","monthly"]');
INSERT INTO public.records VALUES (3, 13, 'B-84', '["Kowalski","Elisabeth","13.02.1964","388 Prospect Avenue","Erie","lizk@example.org","annual"]');
INSERT INTO public.workers VALUES ('e97444a1c6374a35a542e24915bf9b12', 1798049956.175845);
SELECT pg_catalog.setval('public.api_keys_key_seq', 1, true);
SELECT pg_catalog.setval('public.datasets_key_seq', 3, true);
SELECT pg_catalog.setval('public.decisions_key_seq', 3, true);
SELECT pg_catalog.setval('public.jobs_key_seq', 2, true);
ALTER TABLE ONLY public.alembic_version
    ADD CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num);
ALTER TABLE ONLY public.api_keys
    ADD CONSTRAINT api_keys_digest_uq UNIQUE (digest);
ALTER TABLE ONLY public.api_keys
    ADD CONSTRAINT api_keys_id_uq UNIQUE (id);
ALTER TABLE ONLY public.api_keys
    ADD CONSTRAINT api_keys_pk PRIMARY KEY (key);
ALTER TABLE ONLY public.blobs
    ADD CONSTRAINT blobs_pk PRIMARY KEY (job, name, chunk);
ALTER TABLE ONLY public.changes
    ADD CONSTRAINT changes_pk PRIMARY KEY (job, number);
ALTER TABLE ONLY public.datasets
    ADD CONSTRAINT datasets_id_uq UNIQUE (id);
ALTER TABLE ONLY public.datasets
    ADD CONSTRAINT datasets_pk PRIMARY KEY (key);
ALTER TABLE ONLY public.decisions
    ADD CONSTRAINT decisions_id_uq UNIQUE (id);
ALTER TABLE ONLY public.decisions
    ADD CONSTRAINT decisions_pk PRIMARY KEY (key);
ALTER TABLE ONLY public.idempotency
    ADD CONSTRAINT idempotency_pk PRIMARY KEY (workspace, token);
ALTER TABLE ONLY public.job_sources
    ADD CONSTRAINT job_sources_pk PRIMARY KEY (job, source);
ALTER TABLE ONLY public.jobs
    ADD CONSTRAINT jobs_id_uq UNIQUE (id);
ALTER TABLE ONLY public.jobs
    ADD CONSTRAINT jobs_pk PRIMARY KEY (key);
ALTER TABLE ONLY public.members
    ADD CONSTRAINT members_pk PRIMARY KEY (job, source, "position");
ALTER TABLE ONLY public.metrics
    ADD CONSTRAINT metrics_pk PRIMARY KEY (job, solution);
ALTER TABLE ONLY public.profiles
    ADD CONSTRAINT profiles_pk PRIMARY KEY (job, number);
ALTER TABLE ONLY public.records
    ADD CONSTRAINT records_pk PRIMARY KEY (dataset, "position");
ALTER TABLE ONLY public.shard_data
    ADD CONSTRAINT shard_data_pk PRIMARY KEY (job, name, chunk);
ALTER TABLE ONLY public.shards
    ADD CONSTRAINT shards_pk PRIMARY KEY (job, batch, number);
ALTER TABLE ONLY public.workers
    ADD CONSTRAINT workers_pk PRIMARY KEY (id);
CREATE INDEX datasets_by_workspace ON public.datasets USING btree (workspace, key);
CREATE INDEX decisions_by_job ON public.decisions USING btree (job, key);
CREATE INDEX idempotency_by_resource ON public.idempotency USING btree (resource);
CREATE INDEX job_sources_by_dataset ON public.job_sources USING btree (dataset);
CREATE INDEX jobs_by_status ON public.jobs USING btree (status, key);
CREATE INDEX jobs_by_workspace ON public.jobs USING btree (workspace, key);
CREATE INDEX profiles_by_confidence ON public.profiles USING btree (job, confidence, number);
CREATE INDEX profiles_by_entity ON public.profiles USING btree (job, entity);
CREATE INDEX records_by_id ON public.records USING btree (dataset, id);
ALTER TABLE ONLY public.decisions
    ADD CONSTRAINT decisions_job_fk FOREIGN KEY (job) REFERENCES public.jobs(key) ON DELETE CASCADE;
ALTER TABLE ONLY public.job_sources
    ADD CONSTRAINT job_sources_dataset_fk FOREIGN KEY (dataset) REFERENCES public.datasets(key);
ALTER TABLE ONLY public.job_sources
    ADD CONSTRAINT job_sources_job_fk FOREIGN KEY (job) REFERENCES public.jobs(key) ON DELETE CASCADE;
ALTER TABLE ONLY public.metrics
    ADD CONSTRAINT metrics_job_fk FOREIGN KEY (job) REFERENCES public.jobs(key) ON DELETE CASCADE;
ALTER TABLE ONLY public.shard_data
    ADD CONSTRAINT shard_data_job_fk FOREIGN KEY (job) REFERENCES public.jobs(key) ON DELETE CASCADE;
ALTER TABLE ONLY public.shards
    ADD CONSTRAINT shards_job_fk FOREIGN KEY (job) REFERENCES public.jobs(key) ON DELETE CASCADE;
