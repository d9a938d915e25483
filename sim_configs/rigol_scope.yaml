# A Rigol MSO5000 scope, at its factory presets.
# pyvisa-sim loads this file as it stands. The twin also reads `header` and `words`, the manual's spellings.
spec: "1.1"
devices:
  scope:
    eom:
      TCPIP SOCKET: {q: "\n", r: "\n"}
    error:
      error_queue:
        - {q: ":SYST:ERR?", default: '0,"No error"', command_error: '-113,"Undefined header"'}
    dialogues:
      - {q: "*IDN?", r: "RIGOL TECHNOLOGIES,MSO5074,SIMULATED,00.01.03.02.02"}
      - {q: "*OPC?", r: "1"}
      - {q: "*RST"}
      - {q: "*CLS"}
    properties:
      timebase:
        header: ":TIMebase:MODE"
        default: "MAIN"
        getter: {q: ":TIM:MODE?", r: "{}"}
        setter: {q: ":TIM:MODE {}"}
        specs: {type: str, valid: ["MAIN", "XY", "ROLL"]}
      auto_roll:
        header: ":TIMebase:ROLL"
        default: 1
        getter: {q: ":TIM:ROLL?", r: "{:d}"}
        setter: {q: ":TIM:ROLL {}"}
        specs: {type: int, valid: [0, 1]}
      division:
        header: ":TIMebase[:MAIN]:SCALe"
        default: 1.0e-6
        getter: {q: ":TIM:SCAL?", r: "{:.6E}"}
        setter: {q: ":TIM:SCAL {}"}
        specs: {type: float, min: 5.0e-9, max: 50}
      acquisition:
        header: ":ACQuire:TYPE"
        default: "NORM"
        getter: {q: ":ACQ:TYPE?", r: "{}"}
        setter: {q: ":ACQ:TYPE {}"}
        specs: {type: str, valid: ["NORM", "AVER", "PEAK", "HRES"]}
        words: [NORMal, AVERages, PEAK, HRESolution]
      depth:
        header: ":ACQuire:MDEPth"
        default: "AUTO"
        getter: {q: ":ACQ:MDEP?", r: "{}"}
        setter: {q: ":ACQ:MDEP {}"}
        specs: {type: str}
      source:
        header: ":WAVeform:SOURce"
        default: "CHAN1"
        getter: {q: ":WAV:SOUR?", r: "{}"}
        setter: {q: ":WAV:SOUR {}"}
        specs: {type: str, valid: ["CHAN1", "CHAN2", "CHAN3", "CHAN4"]}
        words: [CHANnel1, CHANnel2, CHANnel3, CHANnel4]
      mode:
        header: ":WAVeform:MODE"
        default: "NORM"
        getter: {q: ":WAV:MODE?", r: "{}"}
        setter: {q: ":WAV:MODE {}"}
        specs: {type: str, valid: ["NORM", "MAX", "RAW"]}
        words: [NORMal, MAXimum, RAW]
      format:
        header: ":WAVeform:FORMat"
        default: "BYTE"
        getter: {q: ":WAV:FORM?", r: "{}"}
        setter: {q: ":WAV:FORM {}"}
        specs: {type: str, valid: ["BYTE", "WORD"]}
      start:
        header: ":WAVeform:STARt"
        default: 1
        getter: {q: ":WAV:STAR?", r: "{:d}"}
        setter: {q: ":WAV:STAR {}"}
        specs: {type: int, min: 1, max: 1000000000}
      stop:
        header: ":WAVeform:STOP"
        default: 1000
        getter: {q: ":WAV:STOP?", r: "{:d}"}
        setter: {q: ":WAV:STOP {}"}
        specs: {type: int, min: 1, max: 1000000000}
    channels:
      inputs:
        ids: [1, 2, 3, 4]
        can_select: true
        properties:
          "on":
            header: ":CHANnel{ch_id}:DISPlay"
            default: 0
            getter: {q: ":CHAN{ch_id}:DISP?", r: "{:d}"}
            setter: {q: ":CHAN{ch_id}:DISP {}"}
            specs: {type: int, valid: [0, 1]}
          scale:
            header: ":CHANnel{ch_id}:SCALe"
            default: 1
            getter: {q: ":CHAN{ch_id}:SCAL?", r: "{:.6E}"}
            setter: {q: ":CHAN{ch_id}:SCAL {}"}
            specs: {type: float, min: 0.001, max: 100}
          probe:
            header: ":CHANnel{ch_id}:PROBe"
            default: 10
            getter: {q: ":CHAN{ch_id}:PROB?", r: "{:.6E}"}
            setter: {q: ":CHAN{ch_id}:PROB {}"}
            specs: {type: float, min: 0.01, max: 1000}
          offset:
            header: ":CHANnel{ch_id}:OFFSet"
            default: 0
            getter: {q: ":CHAN{ch_id}:OFFS?", r: "{:.6E}"}
            setter: {q: ":CHAN{ch_id}:OFFS {}"}
            specs: {type: float, min: -10, max: 10}
          coupling:
            header: ":CHANnel{ch_id}:COUPling"
            default: "DC"
            getter: {q: ":CHAN{ch_id}:COUP?", r: "{}"}
            setter: {q: ":CHAN{ch_id}:COUP {}"}
            specs: {type: str, valid: ["AC", "DC"]}
          vernier:
            header: ":CHANnel{ch_id}:VERNier"
            default: 0
            getter: {q: ":CHAN{ch_id}:VERN?", r: "{:d}"}
            setter: {q: ":CHAN{ch_id}:VERN {}"}
            specs: {type: int, valid: [0, 1]}
          limit:
            header: ":CHANnel{ch_id}:BWLimit"
            default: "OFF"
            getter: {q: ":CHAN{ch_id}:BWL?", r: "{}"}
            setter: {q: ":CHAN{ch_id}:BWL {}"}
            specs: {type: str, valid: ["OFF", "20M"]}
          impedance:
            header: ":CHANnel{ch_id}:IMPedance"
            default: "OMEG"
            getter: {q: ":CHAN{ch_id}:IMP?", r: "{}"}
            setter: {q: ":CHAN{ch_id}:IMP {}"}
            specs: {type: str, valid: ["OMEG", "FIFT"]}
            words: [OMEG, FIFTy]
          invert:
            header: ":CHANnel{ch_id}:INVert"
            default: 0
            getter: {q: ":CHAN{ch_id}:INV?", r: "{:d}"}
            setter: {q: ":CHAN{ch_id}:INV {}"}
            specs: {type: int, valid: [0, 1]}
          skew:
            header: ":CHANnel{ch_id}:TCALibrate"
            default: 0
            getter: {q: ":CHAN{ch_id}:TCAL?", r: "{:.6E}"}
            setter: {q: ":CHAN{ch_id}:TCAL {}"}
            specs: {type: float}
          bias:
            header: ":CHANnel{ch_id}:POSition"
            default: 0
            getter: {q: ":CHAN{ch_id}:POS?", r: "{:.6E}"}
            setter: {q: ":CHAN{ch_id}:POS {}"}
            specs: {type: float}
          unit:
            header: ":CHANnel{ch_id}:UNITs"
            default: "VOLT"
            getter: {q: ":CHAN{ch_id}:UNIT?", r: "{}"}
            setter: {q: ":CHAN{ch_id}:UNIT {}"}
            specs: {type: str, valid: ["VOLT", "AMP"]}
            words: [VOLTage, AMPere]
resources:
  TCPIP::127.0.0.1::5555::SOCKET:
    device: scope
