"""Series to write into files, and writers for the formats that no library at hand writes."""

import io
import struct

import numpy as np

RR = np.random.default_rng(1).integers(700, 1100, 40)
WAVE = np.random.default_rng(2).normal(0, 50, 40).round(3)


def rows(pattern, count=40):
    return "".join(
        pattern.format(i=i, rr=rr, x=x, y=-x, ms=4 * i, s=i / 250, total=RR[: i + 1].sum()) + "\n"
        for i, (rr, x) in enumerate(zip(RR[:count], WAVE, strict=False))
    )


def saved(save):
    stream = io.BytesIO()
    save(stream)
    return stream.getvalue()


def fit_file(*messages):
    """Each message is `("hrv", [ms, ...])`, `("record", time, bpm)` or `("timer", time, type)`."""
    from fitdecode.utils import compute_crc

    def definition(local, number, *fields):
        head = struct.pack("<BBBHB", 0x40 | local, 0, 0, number, len(fields))
        return head + b"".join(map(bytes, fields))

    body = definition(0, 78, (0, 10, 0x84)) + definition(1, 20, (253, 4, 0x86), (3, 1, 2))
    body += definition(2, 21, (253, 4, 0x86), (0, 1, 0), (1, 1, 0))
    for kind, *values in messages:
        if kind == "hrv":
            body += struct.pack("<B5H", 0, *[*values[0], *[0xFFFF] * 5][:5])
        elif kind == "record":
            body += struct.pack("<BIB", 1, 10**9 + values[0], values[1])
        else:
            body += struct.pack(
                "<BIBB", 2, 10**9 + values[0], 0, {"start": 0, "stop": 4}[values[1]]
            )
    data = struct.pack("<BBHI4s", 12, 16, 100, len(body), b".FIT") + body
    return data + struct.pack("<H", compute_crc(data))


def xdf_file(**streams):
    """Each stream is its rate, its times, and a dict of channels."""

    def chunk(tag, number, content):
        return struct.pack("<BIHI", 4, len(content) + 6, tag, number) + content

    data = b"XDF:"
    for number, (name, (rate, times, channels)) in enumerate(streams.items()):
        listed = "".join(f"<channel><label>{c}</label><unit>uV</unit></channel>" for c in channels)
        header = (
            f"<info><name>{name}</name><channel_count>{len(channels)}</channel_count>"
            f"<nominal_srate>{rate}</nominal_srate><channel_format>double64</channel_format>"
            f"<desc><channels>{listed}</channels></desc></info>"
        )
        table = np.column_stack([times, *channels.values()])
        samples = b"".join(b"\x08" + row.astype("<f8").tobytes() for row in table)
        data += chunk(2, number, header.encode())
        data += chunk(3, number, struct.pack("<BI", 4, len(table)) + samples)
        data += chunk(6, number, b"<info/>")
    return data


def parquet_file(**columns):
    import pyarrow.parquet

    table = pyarrow.table(columns)
    return saved(lambda stream: pyarrow.parquet.write_table(table, stream, compression="zstd"))


def mat_file(version="5", **variables):
    import scipy.io

    return saved(
        lambda stream: scipy.io.savemat(stream, variables, format=version, do_compression=True)
    )


def wav_file(rate, values):
    from scipy.io import wavfile

    return saved(lambda stream: wavfile.write(stream, rate, values))
