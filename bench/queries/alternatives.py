"""Times Polars, delta-rs and ClickHouse on the job that alternatives.ts writes to standard input."""

import json
import sys
import time
from datetime import datetime

import polars as pl
from chdb.session import Session
from deltalake import DeltaTable, QueryBuilder

job = json.load(sys.stdin)
GROUPING = "SELECT date_trunc('hour', ts) AS hour, count(*), avg(latency) FROM events GROUP BY hour"


def timed(work, *arguments):
    start = time.perf_counter()
    row_count = work(*arguments)
    return 1000 * (time.perf_counter() - start), row_count


def outcome(name, size, select, group):
    runs = [[timed(select, kind, predicate) for predicate in some] for kind, some in job["predicates"].items()]
    return {"name": name, "bytes": size, "runs": runs + [[timed(group) for _ in runs[0]]]}


def polars():
    events = pl.scan_delta(DeltaTable(job["location"]))
    conditions = {
        "range": lambda lo, hi: pl.col("order_id").is_between(lo, hi),
        "equal": lambda value: pl.col("order_id") == value,
        "prefix": lambda prefix: pl.col("trace").str.starts_with(prefix),
        "composite": lambda device, *span: (pl.col("device") == device)
        & pl.col("ts").is_between(*map(datetime.fromisoformat, span)),
    }
    hourly = events.group_by(pl.col("ts").dt.truncate("1h")).agg(pl.len(), pl.col("latency").mean())
    return outcome(
        "Polars, on our table",
        job["bytes"],
        lambda kind, predicate: events.filter(conditions[kind](*predicate["values"])).collect().height,
        lambda: hourly.collect(engine="streaming").height,
    )


def delta_rs():
    engine = QueryBuilder().register("events", DeltaTable(job["location"]))

    def count(sql):
        return engine.execute(sql).read_all().num_rows

    return outcome(
        "delta-rs, on our table",
        job["bytes"],
        lambda _, predicate: count(f"SELECT * FROM events WHERE {predicate['where']}"),
        lambda: count(GROUPING),
    )


def clickhouse():
    """Bloom filters serve the equalities, and an n-gram filter the prefix. No skip index serves a range of scattered ids."""
    session = Session(f"{job['folder']}/clickhouse")
    session.query(
        """CREATE TABLE events (
             ts DateTime64(6, 'UTC') CODEC(Delta, ZSTD), order_id Int64, device String, trace String,
             price Decimal(18, 2), latency Int32,
             INDEX by_order order_id TYPE bloom_filter(0.001) GRANULARITY 1,
             INDEX by_device device TYPE bloom_filter(0.001) GRANULARITY 1,
             INDEX by_trace trace TYPE ngrambf_v1(6, 131072, 4, 0) GRANULARITY 1
           ) ENGINE = MergeTree ORDER BY ts"""
    )
    session.query(f"INSERT INTO events SELECT * FROM file('{job['location']}/2*/*.parquet', Parquet)")
    session.query("OPTIMIZE TABLE events FINAL")
    size = session.query("SELECT sum(bytes_on_disk) FROM system.parts WHERE table = 'events' AND active", "CSV")

    def count(sql):
        # ClickHouse compares a time only with text that has no zone, and reads that in the column's zone.
        return str(session.query(sql.replace("Z'", "'"), "CSV")).count("\n")

    result = outcome(
        "ClickHouse (chdb), by time, with skip indexes",
        int(str(size)),
        lambda _, predicate: count(f"SELECT * FROM events WHERE {predicate['where']}"),
        lambda: count(GROUPING),
    )
    session.close()
    return result


json.dump([polars(), delta_rs(), clickhouse()], sys.stdout)
