# A Siglent SSA3000X analyser, at its factory presets. Like the older firmware, it has no error queue.
# pyvisa-sim loads this file as it stands. The twin also reads `header` and `words`, the manual's spellings.
spec: "1.1"
devices:
  analyser:
    eom:
      TCPIP SOCKET: {q: "\n", r: "\n"}
    dialogues:
      - {q: "*IDN?", r: "Siglent Technologies,SSA3021X,SIMULATED,1.2.9.2a"}
      - {q: "*OPC?", r: "1"}
      - {q: "*RST"}
      - {q: "*CLS"}
    properties:
      start:
        header: "[:SENSe]:FREQuency:STARt"
        default: 0
        getter: {q: ":FREQ:STAR?", r: "{:.9E}"}
        setter: {q: ":FREQ:STAR {}"}
        specs: {type: float, min: 0, max: 2.1e9}
      stop:
        header: "[:SENSe]:FREQuency:STOP"
        default: 2.1e9
        getter: {q: ":FREQ:STOP?", r: "{:.9E}"}
        setter: {q: ":FREQ:STOP {}"}
        specs: {type: float, min: 10, max: 2.1e9}
      rbw:
        header: "[:SENSe]:BWIDth[:RESolution]"
        default: 1e6
        getter: {q: ":BWID?", r: "{:.9E}"}
        setter: {q: ":BWID {}"}
        specs: {type: float, min: 10, max: 1e6}
      vbw:
        header: "[:SENSe]:BWIDth:VIDeo"
        default: 1e6
        getter: {q: ":BWID:VID?", r: "{:.9E}"}
        setter: {q: ":BWID:VID {}"}
        specs: {type: float, min: 1, max: 3e6}
      reference:
        header: ":DISPlay:WINDow:TRACe:Y[:SCALe]:RLEVel"
        default: 0
        getter: {q: ":DISP:WIND:TRAC:Y:RLEV?", r: "{:.9E}"}
        setter: {q: ":DISP:WIND:TRAC:Y:RLEV {}"}
        specs: {type: float, min: -100, max: 30}
      reference_offset:
        header: ":DISPlay:WINDow:TRACe:Y[:SCALe]:RLEVel:OFFSet"
        default: 0
        getter: {q: ":DISP:WIND:TRAC:Y:SCAL:RLEV:OFFS?", r: "{:.9E}"}
        setter: {q: ":DISP:WIND:TRAC:Y:SCAL:RLEV:OFFS {}"}
        specs: {type: float, min: -200, max: 200}
      continuous:
        header: ":INITiate:CONTinuous"
        default: 1
        getter: {q: ":INIT:CONT?", r: "{:d}"}
        setter: {q: ":INIT:CONT {}"}
        specs: {type: int, valid: [0, 1]}
      points:
        header: "[:SENSe]:SWEep:POINts"
        default: 751
        getter: {q: ":SWE:POIN?", r: "{:d}"}
        specs: {type: int, min: 751, max: 751}
      detector:
        header: "[:SENSe]:DETector:TRACe[1]"
        default: "POS"
        getter: {q: ":DET:TRAC1?", r: "{}"}
        setter: {q: ":DET:TRAC1 {}"}
        specs: {type: str, valid: [NORM, POS, NEG, SAMP, AVER]}
        words: [NORMal, POSitive, NEGative, SAMPle, AVERage]
      mode:
        header: ":TRACe[1]:MODE"
        default: "WRIT"
        getter: {q: ":TRAC1:MODE?", r: "{}"}
        setter: {q: ":TRAC1:MODE {}"}
        specs: {type: str, valid: [WRIT, MAXH]}
        words: [WRITe, MAXHold]
      count:
        header: "[:SENSe]:SWEep:COUNt"
        default: 1
        getter: {q: ":SWE:COUN?", r: "{:d}"}
        setter: {q: ":SWE:COUN {}"}
        specs: {type: int, min: 1, max: 99999}
      sweep_time:
        header: "[:SENSe]:SWEep:TIME"
        default: 0.2
        getter: {q: ":SWE:TIME?", r: "{:.9E}"}
        setter: {q: ":SWE:TIME {}"}
        specs: {type: float, min: 1e-3, max: 3000}
      sweep_time_auto:
        header: "[:SENSe]:SWEep:TIME:AUTO"
        default: 1
        getter: {q: ":SWE:TIME:AUTO?", r: "{:d}"}
        setter: {q: ":SWE:TIME:AUTO {}"}
        specs: {type: int, valid: [0, 1]}
      unit:
        header: ":UNIT:POWer"
        default: "DBM"
        getter: {q: ":UNIT:POW?", r: "{}"}
        setter: {q: ":UNIT:POW {}"}
        specs: {type: str, valid: [DBM, DBMV, DBUV, V]}
      attenuation:
        header: "[:SENSe]:POWer[:RF]:ATTenuation"
        default: 20
        getter: {q: ":POW:ATT?", r: "{:.0f}"}
        setter: {q: ":POW:ATT {}"}
        specs: {type: float, min: 0, max: 51}
      preamplifier:
        header: "[:SENSe]:POWer[:RF]:GAIN[:STATe]"
        default: 0
        getter: {q: ":POW:GAIN?", r: "{:d}"}
        setter: {q: ":POW:GAIN {}"}
        specs: {type: int, valid: [0, 1]}
      format:
        header: ":FORMat[:TRACe][:DATA]"
        default: "ASC"
        getter: {q: ":FORM?", r: "{}"}
        setter: {q: ":FORM {}"}
        specs: {type: str, valid: [ASC]}
        words: [ASCii]
      corrections:
        header: "[:SENSe]:CORRection:CSET:ALL[:STATe]"
        default: 0
        getter: {q: ":CORR:CSET:ALL:STAT?", r: "{:d}"}
        setter: {q: ":CORR:CSET:ALL:STAT {}"}
        specs: {type: int, valid: [0, 1]}
      impedance:
        header: "[:SENSe]:CORRection:IMPedance"
        default: 50
        getter: {q: ":CORR:IMP?", r: "{:d}"}
        setter: {q: ":CORR:IMP {}"}
        specs: {type: int, valid: [50, 75]}
      frequency_offset:
        header: "[:SENSe]:FREQuency:OFFSet"
        default: 0
        getter: {q: ":FREQ:OFFS?", r: "{:.6E}"}
        setter: {q: ":FREQ:OFFS {}"}
        specs: {type: float}
      filter:
        header: "[:SENSe]:FILTer:TYPE"
        default: "GAUSS"
        getter: {q: ":FILT:TYPE?", r: "{}"}
        setter: {q: ":FILT:TYPE {}"}
        specs: {type: str, valid: ["GAUSS", "EMI"]}
resources:
  TCPIP::127.0.0.1::5025::SOCKET:
    device: analyser
