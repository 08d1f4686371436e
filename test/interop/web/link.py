"""A network link with a delay: two TUN devices, `near` and `far`, each of which gives out what the other took in.

Usage: link.py ROUND_TRIP_MS. It needs no netem in the kernel. SIGUSR1 makes it drop every packet, until SIGUSR2.
It ends when its standard input closes.
"""
import collections
import fcntl
import os
import select
import signal
import struct
import sys
import time

TUNSETIFF, TUNSETOFFLOAD = 0x400454CA, 0x400454D0
IFF_TUN, IFF_NO_PI, IFF_VNET_HDR = 0x0001, 0x1000, 0x4000
CHECKSUM_AND_SEGMENTATION = 0x07
LARGEST_PACKET = 66_000


def open_device(name):
    device = os.open("/dev/net/tun", os.O_RDWR | os.O_NONBLOCK)
    fcntl.ioctl(device, TUNSETIFF, struct.pack("16sH22x", name, IFF_TUN | IFF_NO_PI | IFF_VNET_HDR))
    # TCP still counts in segments of Ethernet's size, but hands them over in batches, so the link costs little CPU.
    fcntl.ioctl(device, TUNSETOFFLOAD, CHECKSUM_AND_SEGMENTATION)
    return device


def on_signal(number, _frame):
    global dropping
    dropping = number == signal.SIGUSR1


delay = float(sys.argv[1]) / 2000
near, far = open_device(b"near"), open_device(b"far")
in_flight = collections.deque()
dropping = False
signal.signal(signal.SIGUSR1, on_signal)
signal.signal(signal.SIGUSR2, on_signal)
print("ready", flush=True)

while True:
    wait = max(in_flight[0][0] - time.monotonic(), 0) if in_flight else None
    for source in select.select([near, far, 0], [], [], wait)[0]:
        if source == 0:
            sys.exit()
        try:
            while True:
                packet = os.read(source, LARGEST_PACKET)
                if not dropping:
                    in_flight.append((time.monotonic() + delay, far if source == near else near, packet))
        except BlockingIOError:
            pass
    now = time.monotonic()
    while in_flight and in_flight[0][0] <= now:
        _, destination, packet = in_flight.popleft()
        try:
            os.write(destination, packet)
        except OSError:
            pass  # The device is not up yet.
