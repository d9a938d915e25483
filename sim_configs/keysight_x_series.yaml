# A Keysight X-Series analyser in Swept SA mode, at its factory presets.
# pyvisa-sim loads this file as it stands. The twin also reads `header` and `words`, the manual's spellings.
spec: "1.1"
devices:
  analyser:
    eom:
      TCPIP SOCKET: {q: "\n", r: "\n"}
    error:
      error_queue:
        - {q: ":SYST:ERR?", default: '+0,"No error"', command_error: '-113,"Undefined header"'}
    dialogues:
      - {q: "*IDN?", r: "Keysight Technologies,N9020B,SIMULATED,A.24.57"}
      - {q: "*OPC?", r: "1"}
      - {q: "*RST"}
      - {q: "*CLS"}
      - {q: ":CONF:SAN", header: ":CONFigure:SANalyzer"}
    properties:
      start:
        header: "[:SENSe]:FREQuency:STARt"
        default: 1e7
        getter: {q: ":FREQ:STAR?", r: "{:+.9E}"}
        setter: {q: ":FREQ:STAR {}"}
        specs: {type: float, min: -8e7, max: 3.6e9}
      stop:
        header: "[:SENSe]:FREQuency:STOP"
        default: 3.6e9
        getter: {q: ":FREQ:STOP?", r: "{:+.9E}"}
        setter: {q: ":FREQ:STOP {}"}
        specs: {type: float, min: 10, max: 3.6e9}
      rbw:
        header: "[:SENSe]:BANDwidth[:RESolution]"
        default: 3e6
        getter: {q: ":BAND:RES?", r: "{:+.9E}"}
        setter: {q: ":BAND:RES {}"}
        specs: {type: float, min: 1, max: 8e6}
      vbw:
        header: "[:SENSe]:BANDwidth:VIDeo"
        default: 3e6
        getter: {q: ":BAND:VID?", r: "{:+.9E}"}
        setter: {q: ":BAND:VID {}"}
        specs: {type: float, min: 1, max: 5e7}
      reference:
        header: ":DISPlay:WINDow:TRACe:Y[:SCALe]:RLEVel"
        default: 0
        getter: {q: ":DISP:WIND:TRAC:Y:RLEV?", r: "{:+.9E}"}
        setter: {q: ":DISP:WIND:TRAC:Y:RLEV {}"}
        specs: {type: float, min: -170, max: 30}
      reference_offset:
        header: ":DISPlay:WINDow:TRACe:Y[:SCALe]:RLEVel:OFFSet"
        default: 0
        getter: {q: ":DISP:WIND:TRAC:Y:RLEV:OFFS?", r: "{:+.9E}"}
        setter: {q: ":DISP:WIND:TRAC:Y:RLEV:OFFS {}"}
        specs: {type: float, min: -200, max: 200}
      continuous:
        header: ":INITiate:CONTinuous"
        default: 1
        getter: {q: ":INIT:CONT?", r: "{:d}"}
        setter: {q: ":INIT:CONT {}"}
        specs: {type: int, valid: [0, 1]}
      application:
        header: ":INSTrument[:SELect]"
        default: "SA"
        getter: {q: ":INST:SEL?", r: "{}"}
        setter: {q: ":INST:SEL {}"}
        specs: {type: str, valid: [SA]}
      coupling:
        header: ":INPut:COUPling"
        kept: true
        default: "AC"
        getter: {q: ":INP:COUP?", r: "{}"}
        setter: {q: ":INP:COUP {}"}
        specs: {type: str, valid: [AC, DC]}
      filter_shape:
        header: "[:SENSe]:BANDwidth:SHAPe"
        default: "GAUS"
        getter: {q: ":BAND:SHAP?", r: "{}"}
        setter: {q: ":BAND:SHAP {}"}
        specs: {type: str, valid: [GAUS]}
        words: [GAUSsian]
      filter_width:
        header: "[:SENSe]:BANDwidth:TYPE"
        default: "DB3"
        getter: {q: ":BAND:TYPE?", r: "{}"}
        setter: {q: ":BAND:TYPE {}"}
        specs: {type: str, valid: [DB3]}
      points:
        header: "[:SENSe]:SWEep:POINts"
        default: 1001
        getter: {q: ":SWE:POIN?", r: "{:d}"}
        setter: {q: ":SWE:POIN {}"}
        specs: {type: int, min: 1, max: 100001}
      detector:
        header: "[:SENSe]:DETector:TRACe[1]"
        default: "NORM"
        getter: {q: ":DET:TRAC?", r: "{}"}
        setter: {q: ":DET:TRAC {}"}
        specs: {type: str, valid: [NORM, POS, NEG, SAMP, AVER]}
        words: [NORMal, POSitive, NEGative, SAMPle, AVERage]
      mode:
        header: ":TRACe[1]:TYPE"
        default: "WRIT"
        getter: {q: ":TRAC1:TYPE?", r: "{}"}
        setter: {q: ":TRAC1:TYPE {}"}
        specs: {type: str, valid: [WRIT, MAXH]}
        words: [WRITe, MAXHold]
      count:
        header: "[:SENSe]:AVERage:COUNt"
        default: 100
        getter: {q: ":AVER:COUN?", r: "{:d}"}
        setter: {q: ":AVER:COUN {}"}
        specs: {type: int, min: 1, max: 10000}
      sweep_time:
        header: "[:SENSe]:SWEep:TIME"
        default: 1e-3
        getter: {q: ":SWE:TIME?", r: "{:+.9E}"}
        setter: {q: ":SWE:TIME {}"}
        specs: {type: float, min: 1e-3, max: 4000}
      sweep_time_auto:
        header: "[:SENSe]:SWEep:TIME:AUTO"
        default: 1
        getter: {q: ":SWE:TIME:AUTO?", r: "{:d}"}
        setter: {q: ":SWE:TIME:AUTO {}"}
        specs: {type: int, valid: [0, 1]}
      sweep_type:
        header: "[:SENSe]:SWEep:TYPE"
        default: "SWE"
        getter: {q: ":SWE:TYPE?", r: "{}"}
        setter: {q: ":SWE:TYPE {}"}
        specs: {type: str, valid: [SWE, FFT]}
        words: [SWEep]
      unit:
        header: ":UNIT:POWer"
        default: "DBM"
        getter: {q: ":UNIT:POW?", r: "{}"}
        setter: {q: ":UNIT:POW {}"}
        specs: {type: str, valid: [DBM, DBMV, DBUV, V]}
      attenuation:
        header: "[:SENSe]:POWer[:RF]:ATTenuation"
        default: 10
        getter: {q: ":POW:ATT?", r: "{:+.9E}"}
        setter: {q: ":POW:ATT {}"}
        specs: {type: float, min: 0, max: 70}
      preamplifier:
        header: "[:SENSe]:POWer[:RF]:GAIN[:STATe]"
        default: 0
        getter: {q: ":POW:GAIN:STAT?", r: "{:d}"}
        setter: {q: ":POW:GAIN:STAT {}"}
        specs: {type: int, valid: [0, 1]}
      corrections:
        header: "[:SENSe]:CORRection:CSET:ALL[:STATe]"
        kept: true
        default: 0
        getter: {q: ":CORR:CSET:ALL?", r: "{:d}"}
        setter: {q: ":CORR:CSET:ALL {}"}
        specs: {type: int, valid: [0, 1]}
      format:
        header: ":FORMat[:TRACe][:DATA]"
        default: "ASC"
        getter: {q: ":FORM?", r: "{}"}
        setter: {q: ":FORM {}"}
        specs: {type: str, valid: [ASC, "REAL,32", "REAL,64"]}
        words: [ASCii]
      byte_order:
        header: ":FORMat:BORDer"
        default: "NORM"
        getter: {q: ":FORM:BORD?", r: "{}"}
        setter: {q: ":FORM:BORD {}"}
        specs: {type: str, valid: [NORM, SWAP]}
        words: [NORMal, SWAPped]
      external_gain:
        header: "[:SENSe]:CORRection:SA[:RF]:GAIN"
        default: 0
        getter: {q: ":CORR:SA:GAIN?", r: "{:.6E}"}
        setter: {q: ":CORR:SA:GAIN {}"}
        specs: {type: float}
        kept: true
      input:
        header: "[:SENSe]:FEED"
        default: "RF"
        getter: {q: ":FEED?", r: "{}"}
        setter: {q: ":FEED {}"}
        specs: {type: str, valid: ["RF", "AIQ", "EMIX"]}
        words: [EMIXer]
        kept: true
      noise_cancellation:
        header: "[:SENSe]:CORRection:NOISe:FLOor"
        default: 0
        getter: {q: ":CORR:NOIS:FLO?", r: "{:d}"}
        setter: {q: ":CORR:NOIS:FLO {}"}
        specs: {type: int, valid: [0, 1]}
        kept: true
      auto_align:
        header: ":CALibration:AUTO"
        default: "ON"
        getter: {q: ":CAL:AUTO?", r: "{}"}
        setter: {q: ":CAL:AUTO {}"}
        specs: {type: str, valid: ["ON", "PART", "OFF"]}
        words: [PARTial]
        kept: true
      frequency_offset:
        header: "[:SENSe]:FREQuency:OFFSet"
        default: 0
        getter: {q: ":FREQ:OFFS?", r: "{:.6E}"}
        setter: {q: ":FREQ:OFFS {}"}
        specs: {type: float}
        kept: true
resources:
  TCPIP::127.0.0.1::5025::SOCKET:
    device: analyser
