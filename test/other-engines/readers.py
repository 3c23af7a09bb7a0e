"""Reads a table with delta-rs and Polars. Values go in and out as text, so that none is rounded on the way."""

import operator
from datetime import date, datetime
from decimal import Decimal

import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
from deltalake import DeltaTable, QueryBuilder

OPERATORS = {"=": operator.eq, "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def parse(kind, text):
    if text is None:
        return None
    if kind.startswith("decimal") or kind == "uint64":
        return Decimal(text)
    parsers = {
        "timestamp": datetime.fromisoformat,
        "date": date.fromisoformat,
        "boolean": lambda word: word == "true",
        "int32": int,
        "int64": int,
        "float64": float,
        "binary": bytes.fromhex,
    }
    return parsers.get(kind, str)(text)


def is_same(a, b):
    """Tells -0 from 0, and takes NaN for itself."""
    return repr(a) == repr(b) if isinstance(a, float) else a == b and isinstance(a, type(b))


def query(table, sql):
    return pa.table(QueryBuilder().register("events", table).execute(sql).read_all())


def read_all(path, **options):
    """The table as each reader sees it, in the order of column n."""
    table = DeltaTable(path, **options)
    tables = {
        "delta-rs with Arrow": table.to_pyarrow_table(),
        "delta-rs with DataFusion": query(table, "SELECT * FROM events"),
        "Polars": pl.read_delta(path, **options).to_arrow(),
    }
    return {reader: sorted(read.to_pylist(), key=lambda row: row["n"]) for reader, read in tables.items()}


def differences(path, types, expected, **options):
    """Every cell that a reader gets wrong."""
    wrong = []
    for reader, rows in read_all(path, **options).items():
        if [row["n"] for row in rows] != [int(row["n"]) for row in expected]:
            wrong.append(f"{reader} has the rows {[row['n'] for row in rows]}")
            continue
        for row, texts in zip(rows, expected):
            for name, kind in types.items():
                if not is_same(row[name], parse(kind, texts.get(name))):
                    wrong.append(f"{reader}, row {row['n']}, {name}: {row[name]!r}")
    return wrong


def skipping_differences(path, types, rows):
    """Compares each engine's filtered scan, which skips files, with the same filter on all rows in memory."""
    table = DeltaTable(path)
    dataset, lazy = table.to_pyarrow_dataset(), pl.scan_delta(path)
    arrow, frame = dataset.to_table(), lazy.collect()
    wrong, count = [], 0
    for name, kind in types.items():
        field, column = pc.field(name), pl.col(name)
        filters = [("IS NULL", field.is_null(), column.is_null()), ("IS NOT NULL", field.is_valid(), column.is_not_null())]
        for text in {row[name] for row in rows} - {None}:
            value = pa.scalar(parse(kind, text), arrow.schema.field(name).type)
            literal = pl.lit(parse(kind, text), frame.schema[name])
            filters += [(f"{sign} {text!r}", test(field, value), test(column, literal)) for sign, test in OPERATORS.items()]
        for label, for_arrow, for_polars in filters:
            answers = {
                "delta-rs": (dataset.to_table(["n"], for_arrow)["n"].to_pylist(), arrow.filter(for_arrow)["n"].to_pylist()),
                "Polars": (lazy.filter(for_polars).select("n").collect()["n"], frame.filter(for_polars)["n"]),
            }
            for reader, (found, expected) in answers.items():
                count += 1
                if sorted(found) != sorted(expected):
                    wrong.append(f"{reader}, {name} {label}: {sorted(found)} for {sorted(expected)}")
    return {"wrong": wrong, "count": count}


def sql_literal(kind, text):
    if kind == "binary":
        return f"X'{text}'"
    types = {"timestamp": 'Timestamp(Microsecond, Some("UTC"))', "date": "Date32", "uint64": "Decimal128(20,0)"}
    types |= {"boolean": "Boolean", "int32": "Int32", "int64": "Int64", "float64": "Float64"}
    quoted = "'" + text.replace("'", "''") + "'"
    if kind in ("string", "json"):
        return quoted
    return f"arrow_cast({quoted}, '{types.get(kind) or kind.replace('decimal', 'Decimal128')}')"


def sql_differences(path, types, rows):
    """The same for delta-rs's SQL. A comparison in the select list skips nothing."""
    table = DeltaTable(path)
    wrong, count = [], 0
    for name, kind in types.items():
        column = '"' + name.replace('"', '""') + '"'
        texts = {row[name] for row in rows} - {None}
        tests = [f"{column} {sign} {sql_literal(kind, text)}" for text in texts for sign in ("=", "<", ">")]
        listed = ", ".join(f"{test} AS t{at}" for at, test in enumerate(tests))
        truth = query(table, f"SELECT n, {listed} FROM events").to_pylist()
        for at, test in enumerate(tests):
            count += 1
            found = sorted(query(table, f"SELECT n FROM events WHERE {test}")["n"].to_pylist())
            expected = sorted(row["n"] for row in truth if row[f"t{at}"])
            if found != expected:
                wrong.append(f"{test}: {found} for {expected}")
    return {"wrong": wrong, "count": count}
