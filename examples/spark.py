"""Spark on a proteus table: first all of it through Delta, then only the pages that the filters leave.

    pip install -r scripts/python/spark.txt
    python examples/spark.py TABLE "order_id BETWEEN 5000 AND 9000"

The predicate must mean the same to DuckDB and to Spark. PROTEUS names the command, if it is not on the PATH.
"""

import json
import os
import shlex
import subprocess
import sys

from delta import configure_spark_with_delta_pip
from pyspark.sql import SparkSession


def proteus(*words):
    command = shlex.split(os.environ.get("PROTEUS", "proteus"))
    return json.loads(subprocess.check_output([*command, *words, "--format", "json"]))


def local_spark():
    builder = (
        SparkSession.builder.master("local[2]")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.session.timeZone", "UTC")
        # Without this, Spark's filters miss the days from 5 to 14 October 1582, in its own files too.
        .config("spark.sql.datetime.java8API.enabled", "true")
        .config("spark.sql.extensions", "io.delta.sql.DeltaSparkSessionExtension")
        .config("spark.sql.catalog.spark_catalog", "org.apache.spark.sql.delta.catalog.DeltaCatalog")
        .config("spark.databricks.delta.snapshotPartitions", "2")
    )
    return configure_spark_with_delta_pip(builder).getOrCreate()


def main(table, predicate):
    name = proteus("inspect", table)["definition"]["name"].replace('"', '""')
    plan = proteus("explain", table, f'FROM "{name}" WHERE {predicate}')
    spark = local_spark()

    # The version ties both reads to the snapshot that was pruned, whatever is ingested meanwhile.
    whole = spark.read.format("delta").option("versionAsOf", plan["version"]).load(table)
    print(f"The table: {whole.count()} rows in {len(whole.inputFiles())} pages.")
    print(f"Through Delta: {whole.where(predicate).count()} rows match.")

    # The table's schema is given, since older pages lack the columns that were added later.
    paths = [f"{table}/{page}" for page in plan["pages"]]
    few = spark.read.schema(whole.schema).parquet(*paths) if paths else whole.limit(0)
    print(f"From the page list: {few.where(predicate).count()} rows match, in {len(paths)} pages.")
    spark.stop()


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
