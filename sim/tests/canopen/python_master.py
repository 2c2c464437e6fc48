"""Enables the CiA 402 drive at node 3 with PyPI's canopen, and turns it by five degrees.

Usage: python_master.py ADAPTER DCF
"""

import sys
import time

import canopen
from canopen.profiles.p402 import BaseNode402

PATIENCE = 10.0


def configure(node):
    assert node.sdo[0x1008].raw == ""  # It comes in segments.
    try:
        node.sdo.upload(0x1029, 1)
    except canopen.SdoAbortedError as error:
        assert error.code == 0x06020000
    else:
        raise AssertionError("the drive has an object that its DCF lacks")

    node.tpdo.read()
    node.rpdo.read()
    node.tpdo[2].enabled = False
    node.rpdo[1].clear()
    node.rpdo[1].add_variable(0x60C1, 1)
    node.rpdo[1].trans_type = 1
    node.tpdo[1].trans_type = 255
    node.tpdo.save()
    node.rpdo.save()
    node.sdo[0x60C2][1].raw = 20
    node.sdo[0x200E].raw = 0  # Python keeps no deadlines.


def move(network, node):
    start = node.sdo[0x6064].raw
    node.sdo[0x60C1][1].raw = start
    node.controlword = 0x1F
    for step in range(51):
        node.rpdo[1][0].raw = start + 100 * step
        node.rpdo[1].transmit()
        network.sync.transmit()
        time.sleep(0.02)
    deadline = time.monotonic() + PATIENCE
    while node.sdo[0x6064].raw != start + 5000:
        assert time.monotonic() < deadline, "the drive did not arrive"


def main(adapter, dcf):
    with canopen.Network() as network:
        network.connect(
            interface="slcan", channel=adapter, bitrate=500_000, sleep_after_open=0
        )
        node = BaseNode402(3, dcf)
        network.add_node(node)
        node.sdo.RESPONSE_TIMEOUT = PATIENCE
        node.TIMEOUT_SWITCH_STATE_SINGLE = node.TIMEOUT_SWITCH_STATE_FINAL = PATIENCE
        configure(node)
        node.nmt.state = "OPERATIONAL"
        node.setup_402_state_machine(read_pdos=False)
        node.op_mode = "INTERPOLATED POSITION"
        node.state = "OPERATION ENABLED"
        move(network, node)


if __name__ == "__main__":
    main(*sys.argv[1:])
