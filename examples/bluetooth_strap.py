"""Send the RR intervals of a Bluetooth heart-rate strap to a sensor. It needs `pip install bleak`.

    python examples/bluetooth_strap.py [http://127.0.0.1:8000] [sensor]

It follows the Heart Rate Service's layout and is tested with a simulated strap. No hardware has
been tried.
"""

import asyncio
import os
import struct
import sys
import time

from bleak import BleakClient, BleakScanner
from bleak.exc import BleakError

from livesampen_service.client import AsyncClient

HEART_RATE_SERVICE = "0000180d-0000-1000-8000-00805f9b34fb"
MEASUREMENT = "00002a37-0000-1000-8000-00805f9b34fb"


def intervals(packet):
    """A measurement's RR intervals in ms, or one missing sample if the strap is off the skin."""
    flags = packet[0]
    if flags & 0b110 == 0b100:
        return [None]
    first = 2 + bool(flags & 1) + 2 * bool(flags & 8)  # past the heart rate and the energy
    count = max(len(packet) - first, 0) // 2 if flags & 16 else 0
    ticks = struct.unpack(f"<{count}H", packet[first : first + 2 * count])
    return [tick * 1000 / 1024 for tick in ticks]


async def relay(strap, sender):
    """Pass measurements on until the strap disconnects."""
    packets = asyncio.Queue()
    async with BleakClient(strap, lambda _: packets.put_nowait(None)) as link:
        await link.start_notify(MEASUREMENT, lambda _, packet: packets.put_nowait(packet))
        print(f"Connected to {strap.name}")
        while (packet := await packets.get()) is not None:
            await sender.send(intervals(packet) if packet else [])


async def main(url="http://127.0.0.1:8000", sensor="strap"):
    client = AsyncClient(url, token=os.environ.get("LIVESAMPEN_TOKEN"))
    # The server rejects ectopic, missed and false beats, and measures the last five minutes.
    async with client.sender(sensor, signal="rr", unit="ms") as sender:
        lost_at = None
        address = None  # once a strap is found, never go over to a neighbour's

        def is_ours(device, advertised):
            found = HEART_RATE_SERVICE in advertised.service_uuids
            return found and address in (None, device.address)

        while True:
            print("Looking for a strap")
            if strap := await BleakScanner.find_device_by_filter(is_ours):
                address = strap.address
                if lost_at is not None:  # about as many beats as went by, so the window moves on
                    await sender.send([None] * (1 + int(time.monotonic() - lost_at)))
                try:
                    await relay(strap, sender)
                except (BleakError, TimeoutError) as error:
                    print(f"Lost the strap: {error}")
                lost_at = time.monotonic()


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
