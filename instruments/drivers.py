"""Every driver, by the name that a bench file gives it."""

from instruments.base import Instrument
from instruments.keysight_33500 import Keysight33500
from instruments.keysight_infiniivision import KeysightInfiniiVision
from instruments.modbus_rtu import ModbusRtuBoard
from instruments.python_can import PythonCan
from instruments.serial_line import SerialLine

DRIVERS: dict[str, type[Instrument]] = {
    "keysight-33500": Keysight33500,
    "keysight-infiniivision": KeysightInfiniiVision,
    "modbus-rtu": ModbusRtuBoard,
    "python-can": PythonCan,
    "serial": SerialLine,
}
