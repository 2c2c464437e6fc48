"""Modes 9 and 10 by PyPI's canopen: node 1 in velocity and node 2 in torque.

As `drives` it serves them until its input ends, and then checks what it was told. As `master` it runs them.

Usage: python_cyclic.py drives|master PORT EDS
"""

import logging
import sys
import time

# python-can would import it, and pandas with it, which takes minutes under emulation.
sys.modules["asammdf"] = None

import canopen
from canopen.profiles.p402 import BaseNode402

PATIENCE = 60.0
# The statusword that each controlword leads to.
STATES = {0x00: 0x40, 0x02: 0x40, 0x06: 0x21, 0x07: 0x23, 0x0F: 0x1227}
# Each node's mode, the object of its setpoint, and that setpoint: 0.5 rad/s in millidegrees, and a quarter of rated.
AXES = {1: (9, 0x60FF, 28_648), 2: (10, 0x6071, -250)}
MODE_NAMES = {9: "CYCLIC SYNCHRONOUS VELOCITY", 10: "CYCLIC SYNCHRONOUS TORQUE"}


class Drive:
    def __init__(self, network, node_id, eds):
        self.node = network.create_node(node_id, eds)
        self.sdo = self.node.sdo
        self.mode, self.target, self.wanted = AXES[node_id]
        self.setpoints = set()
        self.is_started = False
        for index, value in {0x6041: 0x40, 0x6064: 1000, 0x606C: 0}.items():
            self.sdo[index].raw = value
        self.sdo[0x6077].raw = self.sdo[0x6078].raw = 0
        self.node.add_read_callback(self.on_read)
        network.subscribe(0, self.on_nmt)
        network.subscribe(0x80, self.on_sync)

    def on_read(self, index, subindex, od):
        return self.sdo[0x6060].raw if index == 0x6061 else None

    def on_nmt(self, can_id, data, timestamp):
        if data == bytes([0x82, self.node.id]):
            self.node.nmt.state = "RESET COMMUNICATION"  # Sends the boot-up.
            self.node.nmt.state = "PRE-OPERATIONAL"
        elif data == bytes([0x01, self.node.id]) and not self.is_started:
            for pdo in self.node.rpdo[1], self.node.tpdo[1], self.node.tpdo[2]:
                pdo.read()
            self.node.rpdo[1].add_callback(self.on_setpoint)
            self.is_started = True

    def on_setpoint(self, pdo):
        controlword = pdo[0x6040].raw
        self.sdo[0x6041].raw = STATES[controlword]
        setpoint = pdo[self.target].raw if controlword == 0x0F else 0
        self.setpoints.add(setpoint)
        self.sdo[0x606C if self.mode == 9 else 0x6077].raw = setpoint
        self.sdo[0x6078].raw = 2 * self.sdo[0x6077].raw

    def on_sync(self, can_id, data, timestamp):
        if self.is_started:
            for pdo in self.node.tpdo[1], self.node.tpdo[2]:
                for variable in pdo:
                    variable.raw = self.sdo[variable.index].raw
                pdo.transmit()

    def check(self):
        assert self.sdo[0x6060].raw == self.mode
        assert self.setpoints == {0, self.wanted}, self.setpoints
        assert self.sdo[0x6072].raw == 500
        assert [variable.index for variable in self.node.tpdo[2]] == [0x606C, 0x6078]


def serve(network, eds):
    drives = [Drive(network, node_id, eds) for node_id in AXES]
    print("ready", flush=True)
    sys.stdin.read()
    for drive in drives:
        drive.node.nmt.stop_heartbeat()
        drive.check()


def enable(network, node_id, eds):
    mode, target, wanted = AXES[node_id]
    node = BaseNode402(node_id, eds)
    network.add_node(node)
    node.sdo.RESPONSE_TIMEOUT = node.TIMEOUT_SWITCH_OP_MODE = PATIENCE
    node.TIMEOUT_SWITCH_STATE_SINGLE = node.TIMEOUT_SWITCH_STATE_FINAL = PATIENCE
    for pdo, index in (node.rpdo[1], target), (node.tpdo[1], 0x606C):
        pdo.read()
        pdo.clear()
        pdo.add_variable(index)
        pdo.trans_type, pdo.enabled = 1, True
        pdo.save()
    node.nmt.state = "OPERATIONAL"
    node.op_mode = MODE_NAMES[mode]
    node.state = "OPERATION ENABLED"
    node.rpdo[1][target].raw = wanted
    return node


def run(network, eds):
    nodes = [enable(network, node_id, eds) for node_id in AXES]
    deadline = time.monotonic() + PATIENCE
    # The damping of node 2 lets its torque reach -1 rad/s.
    while [node.tpdo[1][0x606C].raw for node in nodes] != [28_648, -57_296]:
        assert time.monotonic() < deadline, "the drives did not reach their speeds"
        for node in nodes:
            node.rpdo[1].transmit()
        network.sync.transmit()
        time.sleep(0.05)
    assert nodes[1].sdo[0x6077].raw == -250


def main(role, port, eds):
    logging.disable(logging.WARNING)  # Of each statusword that it reads by SDO.
    with canopen.Network() as network:
        if "/" in port:
            network.connect(
                interface="slcan", channel=port, bitrate=500_000, sleep_after_open=0
            )
        else:
            network.connect(interface="socketcan", channel=port)
        {"drives": serve, "master": run}[role](network, eds)


if __name__ == "__main__":
    main(*sys.argv[1:])
