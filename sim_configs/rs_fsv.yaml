# A Rohde & Schwarz FSV, FSW or FPL analyser, at its factory presets.
# pyvisa-sim loads this file as it stands. The twin also reads `header` and `words`, the manual's spellings.
spec: "1.1"
devices:
  analyser:
    eom:
      TCPIP SOCKET: {q: "\n", r: "\n"}
    error:
      error_queue:
        - {q: ":SYST:ERR?", default: '0,"No error"', command_error: '-113,"Undefined header"'}
    dialogues:
      - {q: "*IDN?", r: "Rohde&Schwarz,FSV3004,SIMULATED,2.30 SP1"}
      - {q: "*OPC?", r: "1"}
      - {q: "*RST"}
      - {q: "*CLS"}
    properties:
      start:
        header: "[:SENSe]:FREQuency:STARt"
        default: 0
        getter: {q: ":FREQ:STAR?", r: "{:.10g}"}
        setter: {q: ":FREQ:STAR {}"}
        specs: {type: float, min: 0, max: 4e9}
      stop:
        header: "[:SENSe]:FREQuency:STOP"
        default: 4e9
        getter: {q: ":FREQ:STOP?", r: "{:.10g}"}
        setter: {q: ":FREQ:STOP {}"}
        specs: {type: float, min: 10, max: 4e9}
      rbw:
        header: "[:SENSe]:BANDwidth[:RESolution]"
        default: 3e6
        getter: {q: ":BAND?", r: "{:.10g}"}
        setter: {q: ":BAND {}"}
        specs: {type: float, min: 1, max: 1e7}
      vbw:
        header: "[:SENSe]:BANDwidth:VIDeo"
        default: 3e6
        getter: {q: ":BAND:VID?", r: "{:.10g}"}
        setter: {q: ":BAND:VID {}"}
        specs: {type: float, min: 1, max: 1e7}
      reference:
        header: ":DISPlay:WINDow:TRACe:Y[:SCALe]:RLEVel"
        default: 0
        getter: {q: ":DISP:WIND:TRAC:Y:RLEV?", r: "{:.10g}"}
        setter: {q: ":DISP:WIND:TRAC:Y:RLEV {}"}
        specs: {type: float, min: -130, max: 30}
      reference_offset:
        header: ":DISPlay:WINDow:TRACe:Y[:SCALe]:RLEVel:OFFSet"
        default: 0
        getter: {q: ":DISP:WIND:TRAC:Y:RLEV:OFFS?", r: "{:.10g}"}
        setter: {q: ":DISP:WIND:TRAC:Y:RLEV:OFFS {}"}
        specs: {type: float, min: -200, max: 200}
      continuous:
        header: ":INITiate:CONTinuous"
        default: 1
        getter: {q: ":INIT:CONT?", r: "{:d}"}
        setter: {q: ":INIT:CONT {}"}
        specs: {type: int, valid: [0, 1]}
      coupling:
        header: ":INPut:COUPling"
        default: "AC"
        getter: {q: ":INP:COUP?", r: "{}"}
        setter: {q: ":INP:COUP {}"}
        specs: {type: str, valid: [AC, DC]}
      points:
        header: "[:SENSe]:SWEep:POINts"
        default: 1001
        getter: {q: ":SWE:POIN?", r: "{:d}"}
        setter: {q: ":SWE:POIN {}"}
        specs: {type: int, min: 101, max: 100001}
      detector:
        header: "[:SENSe]:DETector[:FUNCtion]"
        default: "APE"
        getter: {q: ":DET?", r: "{}"}
        setter: {q: ":DET {}"}
        specs: {type: str, valid: [APE, POS, NEG, SAMP, RMS]}
        words: [APEak, POSitive, NEGative, SAMPle]
      mode:
        header: ":DISPlay[:WINDow]:TRACe[1]:MODE"
        default: "WRIT"
        getter: {q: ":DISP:TRAC1:MODE?", r: "{}"}
        setter: {q: ":DISP:TRAC1:MODE {}"}
        specs: {type: str, valid: [WRIT, MAXH]}
        words: [WRITe, MAXHold]
      count:
        header: "[:SENSe]:SWEep:COUNt"
        default: 0
        getter: {q: ":SWE:COUN?", r: "{:d}"}
        setter: {q: ":SWE:COUN {}"}
        specs: {type: int, min: 0, max: 200000}
      sweep_time:
        header: "[:SENSe]:SWEep:TIME"
        default: 1e-3
        getter: {q: ":SWE:TIME?", r: "{:.10g}"}
        setter: {q: ":SWE:TIME {}"}
        specs: {type: float, min: 1e-6, max: 16000}
      sweep_time_auto:
        header: "[:SENSe]:SWEep:TIME:AUTO"
        default: 1
        getter: {q: ":SWE:TIME:AUTO?", r: "{:d}"}
        setter: {q: ":SWE:TIME:AUTO {}"}
        specs: {type: int, valid: [0, 1]}
      sweep_type:
        header: "[:SENSe]:SWEep:TYPE"
        default: "AUTO"
        getter: {q: ":SWE:TYPE?", r: "{}"}
        setter: {q: ":SWE:TYPE {}"}
        specs: {type: str, valid: [AUTO, SWE, FFT]}
        words: [SWEep]
      unit:
        header: ":CALCulate:UNIT:POWer"
        default: "DBM"
        getter: {q: ":CALC:UNIT:POW?", r: "{}"}
        setter: {q: ":CALC:UNIT:POW {}"}
        specs: {type: str, valid: [DBM, DBMV, DBUV, V]}
      attenuation:
        header: ":INPut:ATTenuation"
        default: 10
        getter: {q: ":INP:ATT?", r: "{:.10g}"}
        setter: {q: ":INP:ATT {}"}
        specs: {type: float, min: 0, max: 75}
      format:
        header: ":FORMat[:DATA]"
        default: "ASC"
        getter: {q: ":FORM?", r: "{}"}
        setter: {q: ":FORM {}"}
        specs: {type: str, valid: [ASC, "REAL,32"]}
        words: [ASCii]
      application:
        header: ":INSTrument[:SELect]"
        default: "SAN"
        getter: {q: ":INST:SEL?", r: "{}"}
        setter: {q: ":INST:SEL {}"}
        specs: {type: str, valid: ["SAN", "IQ"]}
        words: [SANalyzer]
      input:
        header: ":INPut:SELect"
        default: "RF"
        getter: {q: ":INP:SEL?", r: "{}"}
        setter: {q: ":INP:SEL {}"}
        specs: {type: str, valid: ["RF", "AIQ"]}
      impedance:
        header: ":INPut:IMPedance"
        default: 50
        getter: {q: ":INP:IMP?", r: "{:d}"}
        setter: {q: ":INP:IMP {}"}
        specs: {type: int, valid: [50, 75]}
      preamplifier:
        header: ":INPut:GAIN:STATe"
        default: 0
        getter: {q: ":INP:GAIN:STAT?", r: "{:d}"}
        setter: {q: ":INP:GAIN:STAT {}"}
        specs: {type: int, valid: [0, 1]}
      external_preamplifier:
        header: ":INPut:EGAin[:STATe]"
        default: 0
        getter: {q: ":INP:EGA?", r: "{:d}"}
        setter: {q: ":INP:EGA {}"}
        specs: {type: int, valid: [0, 1]}
      response_correction:
        header: "[:SENSe]:CORRection:FRESponse:USER:STATe"
        default: 0
        getter: {q: ":CORR:FRES:USER:STAT?", r: "{:d}"}
        setter: {q: ":CORR:FRES:USER:STAT {}"}
        specs: {type: int, valid: [0, 1]}
      noise_cancellation:
        header: "[:SENSe]:POWer:NCORrection"
        default: 0
        getter: {q: ":POW:NCOR?", r: "{:d}"}
        setter: {q: ":POW:NCOR {}"}
        specs: {type: int, valid: [0, 1]}
      frequency_offset:
        header: "[:SENSe]:FREQuency:OFFSet"
        default: 0
        getter: {q: ":FREQ:OFFS?", r: "{:.6E}"}
        setter: {q: ":FREQ:OFFS {}"}
        specs: {type: float}
      filter:
        header: "[:SENSe]:BANDwidth[:RESolution]:TYPE"
        default: "NORM"
        getter: {q: ":BAND:TYPE?", r: "{}"}
        setter: {q: ":BAND:TYPE {}"}
        specs: {type: str, valid: ["NORM", "CFIL", "RRC"]}
        words: [NORMal, CFILter]
      trigger:
        header: ":TRIGger[:SEQuence]:SOURce"
        default: "IMM"
        getter: {q: ":TRIG:SOUR?", r: "{}"}
        setter: {q: ":TRIG:SOUR {}"}
        specs: {type: str, valid: ["IMM", "EXT", "VID"]}
        words: [IMMediate, EXTernal, VIDeo]
      gate:
        header: "[:SENSe]:SWEep:EGATe"
        default: 0
        getter: {q: ":SWE:EGAT?", r: "{:d}"}
        setter: {q: ":SWE:EGAT {}"}
        specs: {type: int, valid: [0, 1]}
      trace_maths:
        header: ":CALCulate:MATH:STATe"
        default: 0
        getter: {q: ":CALC:MATH:STAT?", r: "{:d}"}
        setter: {q: ":CALC:MATH:STAT {}"}
        specs: {type: int, valid: [0, 1]}
      smoothing:
        header: ":DISPlay[:WINDow]:TRACe[1]:SMOothing[:STATe]"
        default: 0
        getter: {q: ":DISP:TRAC1:SMO?", r: "{:d}"}
        setter: {q: ":DISP:TRAC1:SMO {}"}
        specs: {type: int, valid: [0, 1]}
resources:
  TCPIP::127.0.0.1::5025::SOCKET:
    device: analyser
