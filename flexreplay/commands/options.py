"""Arguments and options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from flexreplay.kafka_logging import LogFormat


class TableFormat(StrEnum):
    PARQUET = "parquet"
    CSV = "csv"


Logs = Annotated[
    list[Path], typer.Argument(metavar="LOG...", help="Event logs: JSON Lines, plain or compressed with gzip or zstd.")
]
Out = Annotated[Path, typer.Option("--out", "-o", metavar="DIR", help="The folder for the result tables.")]
Format = Annotated[TableFormat, typer.Option("--format", case_sensitive=False, help="The tables' file format.")]
Force = Annotated[bool, typer.Option("--force", help="Replace the results that the folder already holds.")]
Rules = Annotated[
    Path | None, typer.Option("--rules", metavar="TOML", help="Settings, which win over the log's `rules` events.")
]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="One setting, such as frp.design=none. It wins over --rules."),
]
Preset = Annotated[
    str | None,
    typer.Option("--preset", metavar="NAME", help="A design that CAISO ran, such as caiso-2022. --rules wins over it."),
]
Start = Annotated[
    str | None, typer.Option("--start", metavar="TIME", help="The first binding interval, as 2024-07-10T00:00:00Z.")
]
End = Annotated[str | None, typer.Option("--end", metavar="TIME", help="The end of the last binding interval.")]
Jobs = Annotated[
    int | None,
    typer.Option(
        "--jobs",
        "-j",
        metavar="N",
        min=1,
        help="Clear up to N markets at once, each in a process. If not given, a lone market may use two cores.",
    ),
]
Markets = Annotated[
    list[str] | None,
    typer.Option("--market", metavar="NAME", help="The events go to this market. Give it once, or once for each log."),
]
OutLog = Annotated[Path, typer.Option("--out", "-o", metavar="LOG", help="The log: .jsonl, .jsonl.gz or .jsonl.zst.")]
MapFile = Annotated[
    Path | None,
    typer.Option("--map", metavar="FILE", help="Ties outside names to the model's: columns kind, outside and model."),
]
Watch = Annotated[
    list[str] | None, typer.Option("--watch", metavar="BUS", help="Give a bus, aggregate or area its own price metric.")
]
Logging = Annotated[
    LogFormat,
    typer.Option(
        "--log-format", case_sensitive=False, envvar="FLEXREPLAY_LOG_FORMAT", help="The format of the log on stderr."
    ),
]
