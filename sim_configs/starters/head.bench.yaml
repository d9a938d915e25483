# What stands on the bench. A dry run puts a simulated twin behind each address, and opens none.
# For a real run, replace every instrument and every probe figure with your own.
format: 1

instruments:
  analyser:
    driver: keysight-x-series
    model: N9020B              # checked against the instrument's identity
    address: TCPIP::127.0.0.1::5025::SOCKET
    coupling: dc               # reaches 3 kHz, but leaves the input unprotected against DC
  scope:                       # for bursts, wide modulation and a charger's shutdown
    driver: tektronix-mso
    model: MSO56
    address: TCPIP::127.0.0.1::4000::SOCKET
  switch:                      # connects one axis at a time; use `driver: operator` alone for a single-axis probe
    driver: scpi-switch
    address: TCPIP::127.0.0.1::5026::SOCKET
    open_all: ROUT:OPEN (@101:106)   # these three commands come from the switch's manual
    close: ROUT:CLOS (@{route})
    is_closed: ROUT:CLOS? (@{route})
