# A Tektronix 5 Series MSO, at its factory presets.
# pyvisa-sim loads this file as it stands. The twin also reads `header` and `words`, the manual's spellings.
spec: "1.1"
devices:
  scope:
    eom:
      TCPIP SOCKET: {q: "\n", r: "\n"}
    dialogues:
      - {q: "*IDN?", r: "TEKTRONIX,MSO56,SIMULATED,CF:91.1CT FV:2.6.38.1348"}
      - {q: "*OPC?", r: "1"}
      - {q: "*RST"}
      - {q: "*CLS"}
      - {q: ":WFMO:BN_F?", r: "RI", header: ":WFMOutpre:BN_Fmt?"}
      - {q: ":WFMO:PT_F?", r: "Y", header: ":WFMOutpre:PT_Fmt?"}
      - {q: ":WFMO:YOF?", r: "0.0E+0", header: ":WFMOutpre:YOFf?"}
    properties:
      header:
        header: ":HEADer"
        kept: true
        default: 1
        getter: {q: ":HEAD?", r: "{:d}"}
        setter: {q: ":HEAD {}"}
        specs: {type: int, valid: [0, 1]}
      verbose:
        header: ":VERBose"
        kept: true
        default: 1
        getter: {q: ":VERB?", r: "{:d}"}
        setter: {q: ":VERB {}"}
        specs: {type: int, valid: [0, 1]}
      horizontal:
        header: ":HORizontal:MODE"
        default: "AUTO"
        getter: {q: ":HOR:MODE?", r: "{}"}
        setter: {q: ":HOR:MODE {}"}
        specs: {type: str, valid: ["AUTO", "MAN"]}
        words: [AUTO, MANual]
      rate:
        header: ":HORizontal:MODE:SAMPLERate"
        default: 3.125e+9
        getter: {q: ":HOR:MODE:SAMPLER?", r: "{:.6E}"}
        setter: {q: ":HOR:MODE:SAMPLER {}"}
        specs: {type: float, min: 1, max: 6.25e+9}
      length:
        header: ":HORizontal:MODE:RECOrdlength"
        default: 1250
        getter: {q: ":HOR:MODE:RECO?", r: "{:d}"}
        setter: {q: ":HOR:MODE:RECO {}"}
        specs: {type: int, min: 1000, max: 1000000000}
      acquisition:
        header: ":ACQuire:MODe"
        default: "SAM"
        getter: {q: ":ACQ:MOD?", r: "{}"}
        setter: {q: ":ACQ:MOD {}"}
        specs: {type: str, valid: ["SAM", "PEAK", "HIR", "AVE", "ENV"]}
        words: [SAMple, PEAKdetect, HIRes, AVErage, ENVelope]
      stop_after:
        header: ":ACQuire:STOPAfter"
        default: "RUNST"
        getter: {q: ":ACQ:STOPA?", r: "{}"}
        setter: {q: ":ACQ:STOPA {}"}
        specs: {type: str, valid: ["RUNST", "SEQ"]}
        words: [RUNSTop, SEQuence]
      trigger_mode:
        header: ":TRIGger:A:MODe"
        default: "AUTO"
        getter: {q: ":TRIG:A:MOD?", r: "{}"}
        setter: {q: ":TRIG:A:MOD {}"}
        specs: {type: str, valid: ["AUTO", "NORM"]}
        words: [AUTO, NORMal]
      source:
        header: ":DATa:SOUrce"
        kept: true
        default: "CH1"
        getter: {q: ":DAT:SOU?", r: "{}"}
        setter: {q: ":DAT:SOU {}"}
        specs: {type: str, valid: ["CH1", "CH2", "CH3", "CH4", "CH5", "CH6", "CH7", "CH8"]}
      encoding:
        header: ":DATa:ENCdg"
        kept: true
        default: "RIB"
        getter: {q: ":DAT:ENC?", r: "{}"}
        setter: {q: ":DAT:ENC {}"}
        specs: {type: str, valid: ["RIB", "SRI"]}
        words: [RIBinary, SRIbinary]
      width:
        header: ":DATa:WIDth"
        default: 1
        getter: {q: ":DAT:WID?", r: "{:d}"}
        setter: {q: ":DAT:WID {}"}
        specs: {type: int, min: 1, max: 2}
      start:
        header: ":DATa:STARt"
        kept: true
        default: 1
        getter: {q: ":DAT:STAR?", r: "{:d}"}
        setter: {q: ":DAT:STAR {}"}
        specs: {type: int, min: 1, max: 1000000000}
      stop:
        header: ":DATa:STOP"
        kept: true
        default: 1250
        getter: {q: ":DAT:STOP?", r: "{:d}"}
        setter: {q: ":DAT:STOP {}"}
        specs: {type: int, min: 1, max: 1000000000}
      resample:
        header: ":DATa:RESample"
        default: 1
        getter: {q: ":DAT:RES?", r: "{:d}"}
        setter: {q: ":DAT:RES {}"}
        specs: {type: int, min: 1, max: 1000000}
    channels:
      inputs:
        ids: [1, 2, 3, 4, 5, 6, 7, 8]
        can_select: true
        properties:
          "on":
            header: ":DISplay:GLObal:CH{ch_id}:STATE"
            default: 0
            getter: {q: ":DIS:GLO:CH{ch_id}:STATE?", r: "{:d}"}
            setter: {q: ":DIS:GLO:CH{ch_id}:STATE {}"}
            specs: {type: int, valid: [0, 1]}
          scale:
            header: ":CH{ch_id}:SCAle"
            default: 0.1
            getter: {q: ":CH{ch_id}:SCA?", r: "{:.6E}"}
            setter: {q: ":CH{ch_id}:SCA {}"}
            specs: {type: float, min: 0.0005, max: 100}
          probe:
            header: ":CH{ch_id}:PROBEFunc:EXTAtten"
            default: 1
            getter: {q: ":CH{ch_id}:PROBEF:EXTA?", r: "{:.6E}"}
            setter: {q: ":CH{ch_id}:PROBEF:EXTA {}"}
            specs: {type: float, min: 0.001, max: 1000}
          offset:
            header: ":CH{ch_id}:OFFSet"
            default: 0
            getter: {q: ":CH{ch_id}:OFFS?", r: "{:.6E}"}
            setter: {q: ":CH{ch_id}:OFFS {}"}
            specs: {type: float, min: -10, max: 10}
          position:
            header: ":CH{ch_id}:POSition"
            default: 0
            getter: {q: ":CH{ch_id}:POS?", r: "{:.6E}"}
            setter: {q: ":CH{ch_id}:POS {}"}
            specs: {type: float, min: -5, max: 5}
          coupling:
            header: ":CH{ch_id}:COUPling"
            default: "DC"
            getter: {q: ":CH{ch_id}:COUP?", r: "{}"}
            setter: {q: ":CH{ch_id}:COUP {}"}
            specs: {type: str, valid: ["AC", "DC"]}
          limit:
            header: ":CH{ch_id}:BANdwidth"
            default: 5.0e+8
            getter: {q: ":CH{ch_id}:BAN?", r: "{:.6E}"}
            setter: {q: ":CH{ch_id}:BAN {}"}
            specs: {type: float, min: 2.0e+7, max: 5.0e+8}
          impedance:
            header: ":CH{ch_id}:TERmination"
            default: 1000000
            getter: {q: ":CH{ch_id}:TER?", r: "{:.6E}"}
            setter: {q: ":CH{ch_id}:TER {}"}
            specs: {type: float, valid: [50, 1000000]}
          invert:
            header: ":CH{ch_id}:INVert"
            default: 0
            getter: {q: ":CH{ch_id}:INV?", r: "{:d}"}
            setter: {q: ":CH{ch_id}:INV {}"}
            specs: {type: int, valid: [0, 1]}
          skew:
            header: ":CH{ch_id}:DESKew"
            default: 0
            getter: {q: ":CH{ch_id}:DESK?", r: "{:.6E}"}
            setter: {q: ":CH{ch_id}:DESK {}"}
            specs: {type: float}
          other_unit:
            header: ":CH{ch_id}:PROBEFunc:EXTUnits:STATE"
            default: 0
            getter: {q: ":CH{ch_id}:PROBEF:EXTU:STATE?", r: "{:d}"}
            setter: {q: ":CH{ch_id}:PROBEF:EXTU:STATE {}"}
            specs: {type: int, valid: [0, 1]}
resources:
  TCPIP::127.0.0.1::4000::SOCKET:
    device: scope
