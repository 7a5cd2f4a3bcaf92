"""Usage: pymodbus_server.py TCP-PORT|SERIAL-PORT < JSON. Serves those tables at address 3."""

import json
import sys

from pymodbus.datastore import ModbusServerContext, ModbusSlaveContext, ModbusSparseDataBlock
from pymodbus.server import StartSerialServer, StartTcpServer
from pymodbus.transaction import ModbusRtuFramer

tables = {name: ModbusSparseDataBlock({int(address): value for address, value in table.items()})
          for name, table in json.load(sys.stdin).items()}
context = ModbusServerContext({3: ModbusSlaveContext(**tables, zero_mode=True)}, single=False)
if sys.argv[1].isdigit():
    StartTcpServer(context=context, address=("127.0.0.1", int(sys.argv[1])),
                   allow_reuse_address=True)
else:
    StartSerialServer(context=context, framer=ModbusRtuFramer, port=sys.argv[1], baudrate=115200)
