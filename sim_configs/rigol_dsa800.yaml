# A Rigol DSA800 analyser, at its factory presets.
# pyvisa-sim loads this file as it stands. The twin also reads `header` and `words`, the manual's spellings.
spec: "1.1"
devices:
  analyser:
    eom:
      TCPIP SOCKET: {q: "\n", r: "\n"}
    error:
      error_queue:
        - {q: ":SYST:ERR?", default: '0,"No Error"', command_error: '-113,"Undefined header"'}
    dialogues:
      - {q: "*IDN?", r: "Rigol Technologies,DSA832,SIMULATED,00.01.19.00.02"}
      - {q: "*OPC?", r: "1"}
      - {q: "*RST"}
      - {q: "*CLS"}
    properties:
      start:
        header: "[:SENSe]:FREQuency:STARt"
        default: 0
        getter: {q: ":FREQ:STAR?", r: "{:.6e}"}
        setter: {q: ":FREQ:STAR {}"}
        specs: {type: float, min: 0, max: 3.2e9}
      stop:
        header: "[:SENSe]:FREQuency:STOP"
        default: 3.2e9
        getter: {q: ":FREQ:STOP?", r: "{:.6e}"}
        setter: {q: ":FREQ:STOP {}"}
        specs: {type: float, min: 10, max: 3.2e9}
      rbw:
        header: "[:SENSe]:BANDwidth[:RESolution]"
        default: 1e6
        getter: {q: ":BAND:RES?", r: "{:.6e}"}
        setter: {q: ":BAND:RES {}"}
        specs: {type: float, min: 10, max: 1e6}
      vbw:
        header: "[:SENSe]:BANDwidth:VIDeo"
        default: 1e6
        getter: {q: ":BAND:VID?", r: "{:.6e}"}
        setter: {q: ":BAND:VID {}"}
        specs: {type: float, min: 1, max: 3e6}
      reference:
        header: ":DISPlay:WINdow:TRACe:Y[:SCALe]:RLEVel"
        default: 0
        getter: {q: ":DISP:WINDOW:TRAC:Y:RLEV?", r: "{:.6e}"}
        setter: {q: ":DISP:WINDOW:TRAC:Y:RLEV {}"}
        specs: {type: float, min: -100, max: 20}
      reference_offset:
        header: ":DISPlay:WINdow:TRACe:Y[:SCALe]:RLEVel:OFFSet"
        default: 0
        getter: {q: ":DISP:WINDOW:TRAC:Y:RLEV:OFFS?", r: "{:.6e}"}
        setter: {q: ":DISP:WINDOW:TRAC:Y:RLEV:OFFS {}"}
        specs: {type: float, min: -200, max: 200}
      continuous:
        header: ":INITiate:CONTinuous"
        default: 1
        getter: {q: ":INIT:CONT?", r: "{:d}"}
        setter: {q: ":INIT:CONT {}"}
        specs: {type: int, valid: [0, 1]}
      points:
        header: "[:SENSe]:SWEep:POINts"
        default: 601
        getter: {q: ":SWE:POIN?", r: "{:d}"}
        setter: {q: ":SWE:POIN {}"}
        specs: {type: int, min: 101, max: 3001}
      detector:
        header: "[:SENSe]:DETector[:FUNCtion]"
        default: "POS"
        getter: {q: ":DET?", r: "{}"}
        setter: {q: ":DET {}"}
        specs: {type: str, valid: [NORM, POS, NEG, SAMP, RMS]}
        words: [NORMal, POSitive, NEGative, SAMPle]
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
        specs: {type: int, min: 1, max: 9999}
      sweep_time:
        header: "[:SENSe]:SWEep:TIME"
        default: 5e-2
        getter: {q: ":SWE:TIME?", r: "{:.6e}"}
        setter: {q: ":SWE:TIME {}"}
        specs: {type: float, min: 2e-5, max: 3200}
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
        default: 10
        getter: {q: ":POW:ATT?", r: "{:.0f}"}
        setter: {q: ":POW:ATT {}"}
        specs: {type: float, min: 0, max: 30}
      corrections:
        header: "[:SENSe]:CORRection:CSET:ALL[:STATe]"
        default: 0
        getter: {q: ":CORR:CSET:ALL:STAT?", r: "{:d}"}
        setter: {q: ":CORR:CSET:ALL:STAT {}"}
        specs: {type: int, valid: [0, 1]}
      format:
        header: ":FORMat[:TRACe][:DATA]"
        default: "ASC"
        getter: {q: ":FORM:TRAC:DATA?", r: "{}"}
        setter: {q: ":FORM:TRAC:DATA {}"}
        specs: {type: str, valid: [ASC, "REAL,32"]}
        words: [ASCii]
      impedance:
        header: ":INPut:IMPedance"
        default: 50
        getter: {q: ":INP:IMP?", r: "{:d}"}
        setter: {q: ":INP:IMP {}"}
        specs: {type: int, valid: [50, 75]}
      preamplifier:
        header: "[:SENSe]:POWer[:RF]:GAIN[:STATe]"
        default: 0
        getter: {q: ":POW:GAIN?", r: "{:d}"}
        setter: {q: ":POW:GAIN {}"}
        specs: {type: int, valid: [0, 1]}
      frequency_offset:
        header: "[:SENSe]:FREQuency:OFFSet"
        default: 0
        getter: {q: ":FREQ:OFFS?", r: "{:.6E}"}
        setter: {q: ":FREQ:OFFS {}"}
        specs: {type: float}
      emi_filter:
        header: "[:SENSe]:BANDwidth:EMIFilter:STATe"
        default: 0
        getter: {q: ":BAND:EMIF:STAT?", r: "{:d}"}
        setter: {q: ":BAND:EMIF:STAT {}"}
        specs: {type: int, valid: [0, 1]}
      trigger:
        header: ":TRIGger:SEQuence:SOURce"
        default: "IMM"
        getter: {q: ":TRIG:SEQ:SOUR?", r: "{}"}
        setter: {q: ":TRIG:SEQ:SOUR {}"}
        specs: {type: str, valid: ["IMM", "EXT", "VID"]}
        words: [IMMediate, EXTernal, VIDeo]
      trace_maths:
        header: ":TRACe:MATH:STATe"
        default: 0
        getter: {q: ":TRAC:MATH:STAT?", r: "{:d}"}
        setter: {q: ":TRAC:MATH:STAT {}"}
        specs: {type: int, valid: [0, 1]}
      normalisation:
        header: ":CALCulate:NTData[:STATe]"
        default: 0
        getter: {q: ":CALC:NTD?", r: "{:d}"}
        setter: {q: ":CALC:NTD {}"}
        specs: {type: int, valid: [0, 1]}
      auto_calibration:
        header: ":CALibration:AUTO"
        default: 1
        getter: {q: ":CAL:AUTO?", r: "{:d}"}
        setter: {q: ":CAL:AUTO {}"}
        specs: {type: int, valid: [0, 1]}
        kept: true
resources:
  TCPIP::127.0.0.1::5555::SOCKET:
    device: analyser
