"""Turns two simulated MX-64s with Robotis's own SDK. Arguments: the port, and protocol 1 or 2."""

import sys
import time

import dynamixel_sdk as sdk  # type: ignore[import-untyped]

LEFT, RIGHT = 1, 6
PATIENCE_S = 30


class PatientPort(sdk.PortHandler):  # type: ignore[misc]
    """The SDK allows an answer 34 ms, which a busy test machine can miss."""

    def setPacketTimeout(self, _length: int) -> None:
        self.setPacketTimeoutMillis(PATIENCE_S * 1000)


def check_protocol_1(port: PatientPort) -> None:
    bus = sdk.PacketHandler(1.0)
    speeds = sdk.GroupSyncWrite(port, bus, 32, 2)
    for motor, speed in [(LEFT, 100), (RIGHT, 1124)]:
        assert bus.ping(port, motor) == (310, 0, 0)
        assert bus.write4ByteTxRx(port, motor, 6, 0) == (0, 0)  # wheel mode
        assert bus.write2ByteTxRx(port, motor, 34, 300) == (0, 0)
        assert bus.write1ByteTxRx(port, motor, 24, 1) == (0, 0)
        speeds.addParam(motor, list(speed.to_bytes(2, "little")))
    assert bus.write2ByteTxRx(port, LEFT, 34, 1024) == (0, 0x08), "out of range"
    assert speeds.txPacket() == 0
    deadline = time.monotonic() + PATIENCE_S
    while [bus.read2ByteTxRx(port, motor, 38)[0] for motor in (LEFT, RIGHT)] != [
        100,
        1124,
    ]:
        assert time.monotonic() < deadline, "the motors never came up to speed"
    assert (
        bus.read2ByteTxRx(port, LEFT, 68)[0]
        > 2048
        > bus.read2ByteTxRx(port, RIGHT, 68)[0]
    )


def check_protocol_2(port: PatientPort) -> None:
    bus = sdk.PacketHandler(2.0)
    speeds = sdk.GroupSyncRead(port, bus, 128, 4)
    for motor, speed in [(LEFT, 50), (RIGHT, -50)]:
        assert bus.ping(port, motor) == (311, 0, 0)
        assert bus.write1ByteTxRx(port, motor, 11, 1) == (0, 0)  # velocity mode
        assert bus.write1ByteTxRx(port, motor, 64, 1) == (0, 0)
        assert bus.write4ByteTxRx(port, motor, 104, speed) == (0, 0)
        speeds.addParam(motor)
    assert bus.write1ByteTxRx(port, LEFT, 11, 3) == (0, 7), "the EEPROM is locked"
    deadline = time.monotonic() + PATIENCE_S
    while [speeds.getData(motor, 128, 4) for motor in (LEFT, RIGHT)] != [
        50,
        2**32 - 50,
    ]:
        assert speeds.txRxPacket() == 0
        assert time.monotonic() < deadline, "the motors never came up to speed"

    assert bus.write1ByteTxRx(port, LEFT, 98, 1) == (0, 0)  # a watchdog of 20 ms
    while bus.read1ByteTxRx(port, LEFT, 98)[0] != 0xFF:
        assert time.monotonic() < deadline, "the watchdog never tripped"
        time.sleep(0.2)
    assert bus.write4ByteTxRx(port, LEFT, 104, 50) == (0, 4), "goals are locked"
    assert bus.reboot(port, LEFT) == (0, 0)
    assert bus.read1ByteTxRx(port, LEFT, 64) == (0, 0, 0)


if __name__ == "__main__":
    line = PatientPort(sys.argv[1])
    assert line.openPort()
    {"1": check_protocol_1, "2": check_protocol_2}[sys.argv[2]](line)
