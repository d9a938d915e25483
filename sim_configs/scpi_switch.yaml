# A SCPI switch. The twin adds the routes, and the commands from the bench file.
# pyvisa-sim loads this file as it stands.
spec: "1.1"
devices:
  switch:
    eom:
      TCPIP SOCKET: {q: "\n", r: "\n"}
    error:
      error_queue:
        - {q: ":SYST:ERR?", default: '+0,"No error"', command_error: '-113,"Undefined header"'}
    dialogues:
      - {q: "*IDN?", r: "Generic,SCPI switch,SIMULATED,1.0"}
      - {q: "*OPC?", r: "1"}
      - {q: "*RST"}
      - {q: "*CLS"}
      - {q: ":ROUT:OPEN:ALL"}
resources:
  TCPIP::127.0.0.1::5026::SOCKET:
    device: switch
