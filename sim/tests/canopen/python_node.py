"""Node 3 as a LocalNode of PyPI's canopen, with just enough glue to pass for a CiA 402 drive.

It serves until its input ends, and then checks what the master configured.

Usage: python_node.py ADAPTER DCF
"""

import sys

import canopen

NODE = 3
# The statusword that each controlword leads to.
STATES = {0x00: 0x40, 0x02: 0x40, 0x06: 0x21, 0x07: 0x23, 0x0F: 0x27, 0x1F: 0x27}


class Drive:
    def __init__(self, network, dcf):
        self.network = network
        self.node = network.create_node(NODE, dcf)
        self.sdo = self.node.sdo
        self.controlwords = []
        self.sdo[0x1008].raw = "a drive written in Python"
        self.sdo[0x200D][1].raw = 35.0
        for index, value in {
            0x2050: 1,
            0x6041: 0x40,
            0x6064: 12_345,
            0x6077: 0,
        }.items():
            self.sdo[index].raw = value
        self.node.add_read_callback(self.on_read)
        network.subscribe(0, self.on_nmt)
        network.subscribe(0x80, self.on_sync)

    def on_read(self, index, subindex, od):
        return self.sdo[0x6060].raw if index == 0x6061 else None

    def on_nmt(self, can_id, data, timestamp):
        if data == bytes([0x82, NODE]):
            self.node.nmt.state = "RESET COMMUNICATION"  # Sends the boot-up.
            self.node.nmt.state = "PRE-OPERATIONAL"
        elif data == bytes([0x01, NODE]) and not self.node.rpdo[1].callbacks:
            self.node.rpdo[1].read()
            self.node.tpdo[1].read()
            self.node.rpdo[1].add_callback(self.on_setpoint)

    def on_setpoint(self, pdo):
        controlword = pdo[0x6040].raw
        if controlword not in self.controlwords[-1:]:
            self.controlwords.append(controlword)
        self.sdo[0x6041].raw = STATES[controlword]
        if controlword == 0x1F:
            self.sdo[0x6064].raw = pdo[0x60C1].raw

    def on_sync(self, can_id, data, timestamp):
        pdo = self.node.tpdo[1]
        if self.node.nmt.state == "OPERATIONAL":
            for variable in pdo:
                variable.raw = self.sdo[variable.index].raw
            pdo.transmit()

    def check(self):
        assert self.controlwords[-5:] == [0x06, 0x07, 0x0F, 0x1F, 0x02], (
            self.controlwords
        )
        assert self.sdo[0x60C2][1].raw == 25, (
            "the DCF's period of 50 ms must be overridden"
        )
        assert self.sdo[0x1016][1].raw == 127 << 16 | 5000
        assert self.sdo[0x200E].raw == 200
        assert [variable.index for variable in self.node.tpdo[1]] == [
            0x6041,
            0x6064,
            0x6077,
        ]
        assert all(self.sdo[index][1].raw >> 31 for index in (0x1801, 0x1802, 0x1803))


def main(adapter, dcf):
    with canopen.Network() as network:
        drive = Drive(network, dcf)
        network.connect(
            interface="slcan", channel=adapter, bitrate=500_000, sleep_after_open=0
        )
        sys.stdin.read()
        drive.node.nmt.stop_heartbeat()
        drive.check()


if __name__ == "__main__":
    main(*sys.argv[1:])
